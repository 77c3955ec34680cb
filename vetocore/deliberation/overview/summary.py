"""Looking at deliberations, and deleting them."""

from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from typing import Literal, get_args

from vetocore.core.errors import clip
from vetocore.deliberation.context import Desk, Result, fetch, use_case
from vetocore.deliberation.group.preferences import critiques_of
from vetocore.deliberation.jobs import managing as jobs
from vetocore.deliberation.next_step import next_step
from vetocore.deliberation.paging import page
from vetocore.deliberation.round.state import Group
from vetocore.formats.ballots import show_ballot, tiers_of
from vetocore.formats.native import plain
from vetocore.formats.text import dump_json
from vetocore.formats.validation import Count, Offset, Ref
from vetocore.store.transaction import Row, Transaction

View = Literal["summary", "statements", "voters", "ballots", "critiques", "rounds", "transcript"]
MOST_ROWS = 1_000


def _present(**fields: object) -> Result:
    return {name: value for name, value in fields.items() if value is not None}


def summarize(desk: Desk, tx: Transaction, group: Group) -> Result:
    ballots = {voter: row for voter, row in tx.ballots(group.id, group.round).items() if voter in group.voters}
    own = {voter: row["ballot"] for voter, row in ballots.items() if row["source"] != "model"}
    # A persona's prediction is its answer; a person's is only a placeholder.
    waiting = [n for n, voter in group.voters.items() if n not in own and not (n in ballots and voter["persona"])]
    partial = [
        n
        for n, ballot in own.items()
        if "pairs" not in ballot and group.statements.keys() - {s for t in tiers_of(ballot) for s in t}
    ]
    result = tx.one("rounds", deliberation=group.id, number=group.round)
    critiques = critiques_of(tx, group, result) if result else None

    job, unfinished = tx.one("jobs", deliberation=group.id), ""
    if job and job["status"] in ("running", "interrupted", "over_budget"):
        unfinished = (
            f"Job j{job['id']} is unfinished; manage_job goes on with it, paying for nothing twice. Otherwise: "
        )

    def who(numbers: list[int]) -> Result:
        return {
            "count": len(numbers),
            "voters": [{"id": f"v{n}", "name": clip(group.voters[n]["name"], 30)} for n in numbers[:15]],
        }

    yet_to = {
        "rank": who([] if result and result["run"] else waiting),
        "give_an_opinion": who([n for n in group.voters if n not in group.voices]),
    }
    yet_to |= _present(rank_the_rest=who(partial) if partial else None)
    yet_to |= _present(critique=None if critiques is None else who([n for n in group.voters if n not in critiques]))
    return _present(
        deliberation_id=f"d{group.id}",
        topic=group.row["topic"],
        round=group.round,
        rule=group.row["rule"],
        voters=sum(voter["count"] for voter in group.voters.values()),
        statements=len(group.statements),
        ballots=dict(Counter(row["source"] for row in ballots.values())),
        yet_to=yet_to,
        result=result and _round(result) | {"up_to_date": result["result"]["revision"] == group.row["revision"]},
        runs=[_run(tx, run) for run in tx.rows("runs", deliberation=group.id, newest=True, limit=5)],
        jobs=[
            jobs.summary(desk, job) | {"kind": job["kind"]}
            for job in tx.rows("jobs", deliberation=group.id, newest=True, limit=3)
        ],
        reading=group.row["reading"] or None,
        model=desk.model and desk.model.name,
        next_step=unfinished + next_step(desk, tx, group.id),
    )


def _run(tx: Transaction, run: Row) -> Result:
    query = tx.one("queries", run=run["id"], status="open")
    last = tx.one("queries", run=run["id"], status="answered")
    waiting = {"waiting_for": query and f"v{query['voter']}", "last_answered": last and f"q{last['id']}"}
    return _present(run_id=f"r{run['id']}", status=run["status"], questions_answered=run["answered"], **waiting)


def _round(row: Row) -> Result:
    result = row["result"]
    winner = {key: value for key, value in result["winner"].items() if "objection" not in key}
    return (
        {"round": row["number"], "winner": winner}
        | {k: result[k] for k in ("rule", "seed", "guarantee", "covers")}
        | _present(change=result.get("change"))
    )


def show_event(row: Row) -> Result:
    return _present(at=row["at"], event=row["kind"], run_id=row["run"] and f"r{row['run']}") | dict(row["detail"])


def _viewer(tx: Transaction, group: Group, view: View) -> tuple[str, Row, Callable[[Row], Result]]:
    """The table behind a view, its filter, and how a row of it is shown."""

    def statement(row: Row) -> Result:
        draws = tx.rows("draws", deliberation=group.id, statement=row["number"])
        ways = Counter((d["source"], d["method"], d["model"], bool(d["independent"])) for d in draws)
        drawn = [
            _present(source=s, method=how, model=m, independent=alone, times=n)
            for (s, how, m, alone), n in ways.items()
        ]
        about = {"mass": plain(Fraction(row["mass"])), "round": row["round"], "status": row["status"], "drawn": drawn}
        return {"id": f"s{row['number']}", "text": row["text"]} | about

    def voter(row: Row) -> Result:
        opinion, number = group.opinions.get(row["number"], {}), row["number"]
        ballot = tx.ballots(group.id, group.round, voter=number).get(number, {})
        said = {
            "opinion": opinion.get("text"),
            "opinion_source": opinion.get("source"),
            "ballot": ballot.get("source", "none"),
        }
        flags = {"synthetic": bool(row["synthetic"]) or None, "withdrawn": bool(row["withdrawn"]) or None}
        return _present(
            id=f"v{number}",
            name=row["name"],
            weight=plain(Fraction(row["weight"])),
            persona=row["persona"],
            **said,
            **flags,
        )

    def said(row: Row) -> Result:
        return {"voter_id": f"v{row['voter']}", "round": row["round"], "source": row["source"]}

    viewers: dict[str, tuple[str, Row, Callable[[Row], Result]]] = {
        "statements": ("statements", {}, statement),
        "voters": ("voters", {}, voter),
        "ballots": ("ballots", {}, lambda row: said(row) | show_ballot(row["ballot"])),
        "critiques": (
            "comments",
            {"kind": "critique"},
            lambda row: said(row) | {"statement_id": f"s{row['statement']}", "text": row["text"]},
        ),
        "rounds": ("rounds", {}, _round),
        "transcript": ("events", {}, show_event),
    }
    return viewers[view]


def show_everything(desk: Desk, tx: Transaction, group: Group) -> None:
    """Raises if any row cannot be shown, as in an export that was edited."""
    summarize(desk, tx, group)
    for view in get_args(View)[1:]:
        table, where, show = _viewer(tx, group, view)
        for row in tx.rows(table, deliberation=group.id, **where):
            dump_json(show(row)).encode()


@use_case
def get_deliberation(
    desk: Desk, deliberation_id: Ref, view: View = "summary", *, offset: Offset = 0, limit: Count | None = None
) -> Result:
    """Where a deliberation stands and who has yet to answer, or a page of one of its lists, oldest first."""
    jobs.note_crashes(desk, deliberation_id)
    with desk.db.read() as tx:
        group = Group.load(tx, deliberation_id)
        if view == "summary":
            return summarize(desk, tx, group)
        table, where, show = _viewer(tx, group, view)
        rows = tx.rows(table, deliberation=group.id, offset=offset, limit=min(limit or 200, MOST_ROWS), **where)
        listed = page(view, rows, show, offset, limit, tx.count(table, deliberation=group.id, **where))
        return listed | {"next_step": listed.get("next_step") or next_step(desk, tx, group.id)}


@use_case
def list_deliberations(desk: Desk, *, offset: Offset = 0, limit: Count | None = None) -> Result:
    """The stored deliberations, newest first."""

    def show(row: Row) -> Result:
        return {
            "deliberation_id": f"d{row['id']}",
            "topic": clip(row["topic"], 200),
            "round": row["round"],
            "created_at": row["created_at"],
        }

    with desk.db.read() as tx:
        rows = tx.rows("deliberations", newest=True, offset=offset, limit=min(limit or 200, MOST_ROWS))
        listed = page("deliberations", rows, show, offset, limit, tx.count("deliberations"))
    return listed | {"next_step": listed.get("next_step", "Call get_deliberation for one, or create_deliberation.")}


@use_case
def delete_deliberation(desk: Desk, deliberation_id: Ref) -> Result:
    """Delete a deliberation for good, with its answers, links, jobs and stored replies."""
    with desk.db.write() as tx:
        deliberation = fetch(tx, "deliberations", deliberation_id)["id"]
        tx.delete("deliberations", id=deliberation)
    desk.states.take(deliberation)
    return {"deleted": f"d{deliberation}", "next_step": "Nothing more is needed."}
