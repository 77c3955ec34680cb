"""The tables. A released migration never changes: a new version appends one."""

from typing import Any

from vetocore.core.errors import VetocoreError

APPLICATION_ID = 0x5645544F  # "VETO"

_OF = "deliberation INTEGER NOT NULL REFERENCES deliberations ON DELETE CASCADE"
_VOTER = "FOREIGN KEY (deliberation, voter) REFERENCES voters"
_STATEMENT = "FOREIGN KEY (deliberation, statement) REFERENCES statements"
_SOURCE = "source TEXT NOT NULL CHECK (source IN ('person', 'agent', 'model', 'unstated'))"
_NUMBERED = "PRIMARY KEY (deliberation, number)"

# AUTOINCREMENT keeps a deleted row's id from ever naming another. Weight and mass are exact fractions as text.
_FIRST = f"""
CREATE TABLE deliberations (
    id INTEGER PRIMARY KEY AUTOINCREMENT, topic TEXT NOT NULL, rule TEXT NOT NULL, seed INTEGER NOT NULL,
    round INTEGER NOT NULL DEFAULT 1, revision INTEGER NOT NULL DEFAULT 0, reading TEXT NOT NULL DEFAULT '[]',
    created_at TEXT NOT NULL
);
CREATE TABLE voters (
    {_OF}, number INTEGER NOT NULL, name TEXT NOT NULL, weight TEXT NOT NULL, count INTEGER NOT NULL DEFAULT 1,
    persona TEXT, synthetic INTEGER NOT NULL DEFAULT 0, withdrawn INTEGER NOT NULL DEFAULT 0, {_NUMBERED}
);
CREATE TABLE statements (
    {_OF}, number INTEGER NOT NULL, text TEXT NOT NULL, mass TEXT NOT NULL, round INTEGER NOT NULL,
    status TEXT NOT NULL DEFAULT 'current' CHECK (status IN ('current', 'retired', 'withdrawn')), {_NUMBERED}
);
CREATE TABLE draws (
    {_OF}, number INTEGER NOT NULL, statement INTEGER NOT NULL, round INTEGER NOT NULL, {_SOURCE},
    method TEXT NOT NULL, model TEXT, voter INTEGER, independent INTEGER NOT NULL DEFAULT 0,
    {_NUMBERED}, {_STATEMENT}, {_VOTER}
);
CREATE INDEX draws_by_statement ON draws (deliberation, statement);
CREATE INDEX draws_by_voter ON draws (deliberation, voter);
CREATE TABLE ballots (
    {_OF}, number INTEGER NOT NULL, round INTEGER NOT NULL, voter INTEGER NOT NULL, {_SOURCE},
    method TEXT, model TEXT, ballot TEXT NOT NULL, {_NUMBERED}, {_VOTER}
);
CREATE INDEX ballots_by_voter ON ballots (deliberation, voter, round, source, number);
CREATE TABLE comments (
    {_OF}, number INTEGER NOT NULL, round INTEGER NOT NULL, voter INTEGER NOT NULL, {_SOURCE},
    kind TEXT NOT NULL CHECK (kind IN ('opinion', 'critique')), statement INTEGER, text TEXT NOT NULL,
    {_NUMBERED}, {_VOTER}, {_STATEMENT}
);
CREATE INDEX comments_by_voter ON comments (deliberation, voter);
CREATE TABLE rounds (
    {_OF}, number INTEGER NOT NULL, run INTEGER REFERENCES runs, result TEXT NOT NULL, closing TEXT, {_NUMBERED}
);
CREATE TABLE runs (
    id INTEGER PRIMARY KEY AUTOINCREMENT, {_OF}, round INTEGER NOT NULL, revision INTEGER NOT NULL,
    status TEXT NOT NULL CHECK (status IN ('asking', 'done', 'closed')), version INTEGER NOT NULL DEFAULT 0,
    answered INTEGER NOT NULL DEFAULT 0, terms TEXT NOT NULL, result TEXT
);
CREATE INDEX runs_by_deliberation ON runs (deliberation);
CREATE TABLE plans (run INTEGER PRIMARY KEY REFERENCES runs, {_OF}, plan TEXT NOT NULL);
CREATE TABLE queries (
    id INTEGER PRIMARY KEY AUTOINCREMENT, {_OF}, run INTEGER NOT NULL REFERENCES runs, voter INTEGER NOT NULL,
    shown TEXT NOT NULL, status TEXT NOT NULL CHECK (status IN ('open', 'answered', 'undone', 'void')),
    least INTEGER, source TEXT CHECK (source IN ('person', 'agent', 'model')), {_VOTER}
);
CREATE INDEX queries_by_run ON queries (run, status);
CREATE INDEX queries_by_voter ON queries (deliberation, voter);
CREATE TABLE events (
    {_OF}, number INTEGER NOT NULL, at TEXT NOT NULL, kind TEXT NOT NULL, run INTEGER REFERENCES runs,
    detail TEXT NOT NULL, {_NUMBERED}
);
CREATE TABLE links (token_hash TEXT PRIMARY KEY, {_OF}, voter INTEGER NOT NULL, {_VOTER});
CREATE INDEX links_by_voter ON links (deliberation, voter);
CREATE TABLE jobs (
    id INTEGER PRIMARY KEY AUTOINCREMENT, deliberation INTEGER REFERENCES deliberations ON DELETE CASCADE,
    kind TEXT NOT NULL, fingerprint TEXT NOT NULL, status TEXT NOT NULL, cancel INTEGER NOT NULL DEFAULT 0,
    budget TEXT NOT NULL, estimate TEXT NOT NULL, usage TEXT NOT NULL, message TEXT, result TEXT,
    created_at TEXT NOT NULL
);
CREATE INDEX jobs_by_deliberation ON jobs (deliberation);
CREATE TABLE steps (
    job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE, name TEXT NOT NULL, result TEXT, PRIMARY KEY (job, name)
);
CREATE TABLE replies (
    id INTEGER PRIMARY KEY, job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE, key TEXT NOT NULL,
    reply TEXT NOT NULL
);
CREATE INDEX replies_by_key ON replies (key);
CREATE INDEX replies_by_job ON replies (job);
CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL);
"""

_ARGUMENTS = "(SELECT result FROM steps WHERE job = jobs.id AND name = 'arguments')"
_POLL = "poll INTEGER NOT NULL REFERENCES polls ON DELETE CASCADE"
_SECOND = f"""
ALTER TABLE deliberations ADD COLUMN answer_revision INTEGER NOT NULL DEFAULT 0;
ALTER TABLE statements ADD COLUMN merged_into INTEGER;

ALTER TABLE jobs ADD COLUMN round INTEGER;
UPDATE jobs SET round = 1 WHERE kind = 'find_common_ground';
UPDATE jobs SET round = json_extract({_ARGUMENTS}, '$.task.round')
    WHERE kind IN ('select_statement', 'elicit_preferences', 'answer_run', 'try_statements');

CREATE TABLE job_subjects (
    job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE, deliberation INTEGER NOT NULL,
    PRIMARY KEY (job, deliberation)
);
INSERT OR IGNORE INTO job_subjects
    SELECT jobs.id, substr(json_extract(cases.value, '$.name'), 2) FROM jobs, json_each({_ARGUMENTS}, '$.cases') cases
    WHERE kind = 'evaluate_rules' AND json_extract(cases.value, '$.group') = 'deliberations'
        AND json_extract(cases.value, '$.name') GLOB 'd[0-9]*' AND json_extract(cases.value, '$.name') NOT LIKE '%.%';
INSERT OR IGNORE INTO job_subjects
    SELECT jobs.id, coalesce(substr(json_extract(result, '$.deliberation_id'), 2), deliberations.id)
    FROM jobs, deliberations WHERE kind LIKE 'call %';

CREATE TABLE polls (
    id INTEGER PRIMARY KEY AUTOINCREMENT, {_OF}, round INTEGER NOT NULL,
    status TEXT NOT NULL CHECK (status IN ('rating', 'confirming', 'closed')), per_person INTEGER NOT NULL,
    follow_up INTEGER NOT NULL, seed INTEGER NOT NULL, mass TEXT NOT NULL, leader INTEGER, result TEXT,
    FOREIGN KEY (deliberation, leader) REFERENCES statements
);
CREATE INDEX polls_by_deliberation ON polls (deliberation);
CREATE TABLE poll_questions (
    id INTEGER PRIMARY KEY AUTOINCREMENT, {_OF}, {_POLL}, voter INTEGER NOT NULL, statement INTEGER NOT NULL,
    leader INTEGER, status TEXT NOT NULL CHECK (status IN ('open', 'answered', 'undone', 'void')), answer INTEGER,
    source TEXT CHECK (source IN ('person', 'agent', 'model')), {_VOTER}, {_STATEMENT},
    CHECK (status != 'answered' OR (source IS NOT NULL AND answer IS NOT NULL
        AND CASE WHEN leader IS NULL THEN answer IN (1, 2, 3, 4, 5) ELSE answer IN (leader, statement) END))
);
CREATE INDEX poll_questions_by_poll ON poll_questions (poll, voter);
CREATE INDEX poll_questions_by_voter ON poll_questions (deliberation, voter);
CREATE INDEX poll_questions_by_statement ON poll_questions (deliberation, statement);
CREATE TABLE poll_showings (
    {_POLL}, statement INTEGER NOT NULL, times INTEGER NOT NULL, PRIMARY KEY (poll, statement)
) WITHOUT ROWID;
CREATE TRIGGER count_showing AFTER INSERT ON poll_questions WHEN new.leader IS NULL AND new.status != 'void' BEGIN
    INSERT INTO poll_showings VALUES (new.poll, new.statement, 1)
        ON CONFLICT (poll, statement) DO UPDATE SET times = times + 1;
END;
CREATE TRIGGER uncount_showing AFTER UPDATE ON poll_questions WHEN new.leader IS NULL AND new.status = 'void' BEGIN
    UPDATE poll_showings SET times = times - 1 WHERE poll = new.poll AND statement = new.statement;
END;
CREATE TABLE poll_guides (
    {_POLL} PRIMARY KEY, revision INTEGER NOT NULL, answer_revision INTEGER NOT NULL, contenders TEXT NOT NULL,
    began INTEGER NOT NULL, leader INTEGER, planned INTEGER NOT NULL
);
CREATE TABLE proof_plans (
    {_POLL}, voter INTEGER NOT NULL, rivals TEXT NOT NULL, needed INTEGER NOT NULL, PRIMARY KEY (poll, voter)
);

CREATE TABLE oauth_clients (id TEXT PRIMARY KEY, registration TEXT NOT NULL, approved INTEGER NOT NULL DEFAULT 0);
CREATE INDEX oauth_clients_by_approval ON oauth_clients (approved);
CREATE TABLE oauth_sign_ins (
    id INTEGER PRIMARY KEY AUTOINCREMENT, client TEXT NOT NULL REFERENCES oauth_clients, resource TEXT NOT NULL,
    key_mark TEXT NOT NULL, request TEXT NOT NULL, code_hash TEXT NOT NULL UNIQUE, family_hash TEXT UNIQUE,
    refresh_hash TEXT, renewed_at INTEGER NOT NULL, expires_at INTEGER NOT NULL
);
CREATE TABLE oauth_access_tokens (
    token_hash TEXT PRIMARY KEY, sign_in INTEGER NOT NULL REFERENCES oauth_sign_ins ON DELETE CASCADE,
    expires_at INTEGER NOT NULL
);

ALTER TABLE deliberations ADD COLUMN deadline TEXT CHECK (
    deadline IS NULL OR (deadline GLOB '[1-9]???-??-??T??:??:??[+-]??:??' AND julianday(deadline) IS NOT NULL)
);
ALTER TABLE voters ADD COLUMN joined INTEGER NOT NULL DEFAULT 0;
CREATE INDEX voters_by_name ON voters (deliberation, name COLLATE NOCASE);
CREATE INDEX voters_joined ON voters (deliberation, withdrawn) WHERE joined;
CREATE TABLE join_links (
    {_OF} PRIMARY KEY, token TEXT NOT NULL UNIQUE, closed INTEGER NOT NULL, cap INTEGER, asks_name INTEGER NOT NULL
);
CREATE TABLE organiser_links (token_hash TEXT PRIMARY KEY, {_OF});
CREATE TABLE proposals (
    {_OF}, number INTEGER NOT NULL, round INTEGER NOT NULL, voter INTEGER NOT NULL, text TEXT NOT NULL,
    status TEXT NOT NULL CHECK (status IN ('pending', 'approved', 'rejected', 'merged', 'dropped')),
    statement INTEGER, corrects INTEGER, {_NUMBERED}, {_VOTER}, {_STATEMENT}
);
CREATE INDEX proposals_by_voter ON proposals (deliberation, voter);
CREATE INDEX proposals_by_statement ON proposals (deliberation, statement);
"""

# In format 3 the `result` of a round or a poll also holds facts in place of sentences, which takes no new column.
_THIRD = f"""
CREATE TABLE stances (
    {_OF}, number INTEGER NOT NULL, round INTEGER NOT NULL, voter INTEGER NOT NULL, {_SOURCE},
    statement INTEGER NOT NULL, accepts INTEGER NOT NULL CHECK (accepts IN (0, 1)), {_NUMBERED}, {_VOTER}, {_STATEMENT}
);
CREATE INDEX stances_by_voter ON stances (deliberation, voter, round, number);
CREATE INDEX stances_by_statement ON stances (deliberation, statement);

ALTER TABLE polls ADD COLUMN one_visit INTEGER NOT NULL DEFAULT 0 CHECK (one_visit IN (0, 1));
ALTER TABLE poll_questions ADD COLUMN skipped INTEGER NOT NULL DEFAULT 0
    CHECK (skipped = 0 OR (skipped = 1 AND status = 'open' AND answer IS NULL));
ALTER TABLE poll_guides RENAME COLUMN planned TO replan_after;
ALTER TABLE poll_guides ADD COLUMN rival_guide TEXT;
CREATE TABLE mediations (
    {_OF}, number INTEGER NOT NULL, round INTEGER NOT NULL, plan TEXT, turns TEXT NOT NULL, result TEXT, {_NUMBERED}
);

ALTER TABLE deliberations ADD COLUMN unattended INTEGER NOT NULL DEFAULT 0 CHECK (unattended IN (0, 1));
ALTER TABLE deliberations ADD COLUMN deadline_done INTEGER NOT NULL DEFAULT 0 CHECK (deadline_done IN (0, 1));
ALTER TABLE deliberations ADD COLUMN language TEXT CHECK (language GLOB '[a-z][a-z]*');
ALTER TABLE deliberations ADD COLUMN proposal_length INTEGER CHECK (proposal_length BETWEEN 1 AND 1000000);
ALTER TABLE deliberations ADD COLUMN latest_joins INTEGER NOT NULL DEFAULT 0
    CHECK (latest_joins BETWEEN 0 AND revision);
ALTER TABLE deliberations ADD COLUMN out_of_five INTEGER NOT NULL DEFAULT 0 CHECK (out_of_five IN (0, 1));
CREATE INDEX deliberations_to_announce ON deliberations (deadline) WHERE unattended AND NOT deadline_done;
ALTER TABLE proposals ADD COLUMN reason TEXT;
ALTER TABLE join_links ADD COLUMN code TEXT;
CREATE UNIQUE INDEX join_links_by_code ON join_links (code);
CREATE TABLE webhook_cursors ({_OF} PRIMARY KEY, event INTEGER NOT NULL);
"""

MIGRATIONS = [_FIRST, _SECOND, _THIRD]
JSON_COLUMNS = frozenset(
    [
        "reading",
        "ballot",
        "result",
        "closing",
        "terms",
        "plan",
        "shown",
        "detail",
        "budget",
        "estimate",
        "usage",
        "reply",
        "contenders",
        "rivals",
        "rival_guide",
        "turns",
    ]
)


def check_marks(application_id: int, version: int, tables: int, path: object) -> None:
    if application_id != APPLICATION_ID and (application_id or version or tables):
        raise VetocoreError(f"{path} is another program's database, and was left untouched. Choose another with --db.")
    if version > len(MIGRATIONS):
        raise VetocoreError(
            f"{path} was written by a newer vetocore (format {version}; this one reads up to {len(MIGRATIONS)}), "
            "and was left untouched. Upgrade vetocore."
        )


def migrate(db: Any) -> None:
    """Bring the database up to date. The caller holds the write lock."""
    from sqlite_utils import Migrations

    migrations = Migrations("vetocore")
    for version, script in enumerate(MIGRATIONS, 1):

        def step(db: Any, version: int = version, script: str = script) -> None:
            db.executescript(f"{script} PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {version};")

        migrations(name=f"version_{version}")(step)
    migrations.apply(db)
