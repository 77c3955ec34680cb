"""The organiser's use cases: links, moderation, the deadline, and going on to the next poll."""

import csv
import io
import json
from datetime import UTC, datetime, timedelta

import pytest
from support import HOSTILE, answer_all, check_result, finish, set_up, two_camps

import vetocore as vc
from vetocore import VetocoreError
from vetocore.deliberation.hosting.joining import CannotJoin, join
from vetocore.deliberation.hosting.links import NoSuchLink, link_owner, open_organiser_link
from vetocore.deliberation.hosting.progress import progress_of
from vetocore.deliberation.hosting.proposals import proposals_of, propose
from vetocore.deliberation.hosting.rounds import next_poll

RANKS = two_camps(9, 6)
TEXTS = ["Open the library late on two evenings", "Build a garden", "Cut the fees", "Hire a guard", "Do less", "Sell"]


def token(url):
    return url.rpartition("/")[2]


@pytest.fixture
def group(ws):
    """d1, with nine people who came through its join link."""
    ws.create_deliberation("The library")
    ws.add_statements("d1", TEXTS)
    link = token(ws.ballot_links("d1", kind="join")["join_url"])
    for _ in RANKS:
        join(ws, link)
    return link


def proposing(ws, *proposals):
    with ws.db.write() as tx:
        for proposal in proposals:
            propose(tx, 1, *proposal)


def test_the_join_link_is_capped_closed_and_replaced(ws, group):
    private = join(ws, group)
    for settings, status in [({"cap": 10}, "full"), ({"cap": 0, "closed": True}, "closed")]:
        link = ws.ballot_links("d1", kind="join", **settings)
        assert (token(link["join_url"]), link["status"], link["joined"]) == (group, status, 10)
        with pytest.raises(CannotJoin):
            join(ws, group)
    assert ws.get_deliberation("d1")["join_link"] == {"status": "closed", "joined": 10, "asks_name": True}
    fresh = ws.ballot_links("d1", kind="join", revoke=True, closed=False, ask_name=False)
    with pytest.raises(NoSuchLink):
        join(ws, group)
    assert join(ws, token(fresh["join_url"]))
    with ws.db.read() as tx:
        assert link_owner(tx, private).voter.number == 10
    with pytest.raises(VetocoreError, match="`kind` to join"):
        ws.ballot_links("d1", cap=5)


def test_only_an_organisers_token_opens_the_page_and_it_is_not_stored(ws, group):
    own = token(ws.ballot_links("d1", kind="organiser")["organiser_url"])
    private = join(ws, group)
    with ws.db.read() as tx:
        assert open_organiser_link(tx, own).id == 1
        for other in (group, private):
            with pytest.raises(NoSuchLink):
                open_organiser_link(tx, other)
        assert own not in "".join(tx.connection.iterdump())
    assert ws.ballot_links("d1", kind="organiser", revoke=True)["revoked"] == 1
    with ws.db.read() as tx, pytest.raises(NoSuchLink):
        open_organiser_link(tx, own)


def test_private_links_as_a_table(ws, tmp_path):
    ws.create_deliberation("T")
    ws.add_voters("d1", HOSTILE)
    pages = [ws.ballot_links("d1", csv=True, limit=2, offset=offset)["csv"] for offset in (0, 2)]
    ws.ballot_links("d1", path=tmp_path / "links.csv")
    for text in ("".join(pages), (tmp_path / "links.csv").read_text("utf-8")):
        rows = list(csv.DictReader(io.StringIO(text.lstrip("\ufeff"))))
        assert [row["name"] for row in rows] == [HOSTILE[0], "'" + HOSTILE[1], HOSTILE[2]]
        with ws.db.read() as tx:
            assert [link_owner(tx, token(row["url"])).voter.number for row in rows] == [1, 2, 3]
    with pytest.raises(VetocoreError, match="exists"):
        ws.ballot_links("d1", path=tmp_path / "links.csv")
    with vc.Workspace(ws.db.path, folders=[]) as remote, pytest.raises(VetocoreError, match="does not touch files"):
        remote.ballot_links("d1", path=tmp_path / "other.csv")


def test_proposals_are_approved_rejected_or_merged(ws, group):
    proposing(ws, (1, "Plant trees"), (2, "You are all fools"), (3, "Open the library late on two evenings, please"))
    summary = ws.get_deliberation("d1")
    assert summary["proposals_waiting"] == 3 and "3 proposals" in summary["next_step"]
    shown = [ws.get_deliberation("d1", view) for view in ("statements", "transcript")]
    assert "fools" not in json.dumps([summary, shown])
    assert [each["similar"] for each in ws.moderate("d1")["proposals"]] == [[], [], ["s1"]]
    for _ in range(2):
        result = ws.moderate("d1", approve=["pr1"], reject=["pr2"], merge=["pr3"], into="s1")
        check_result("moderate", result)
        assert (result["approved"], result["total"]) == ([{"proposal_id": "pr1", "statement_id": "s7"}], 0)
    profile = ws.profile("d1")
    assert (profile.texts[6:], profile.mass, profile.authors[6][0].id) == (("Plant trees",), (1,) * 7, "v1")
    with ws.db.read() as tx:
        assert [proposals_of(tx, 1, voter)[0].status for voter in (1, 2, 3)] == ["listed", "rejected", "merged"]
    for wrong in ({"reject": ["pr1"]}, {"approve": ["s2"]}, {"merge": ["pr2"]}, {"approve": [2], "reject": [2]}):
        with pytest.raises(VetocoreError):
            ws.moderate("d1", **wrong)


def test_approving_what_was_read_never_lists_what_replaced_it(ws, group):
    proposing(ws, (1, "Plant trees"), (2, "Gone with its proposer"), (1, "An insult", 1))
    ws.withdraw("d1", voter_ids=["v2"])
    result = ws.moderate("d1", approve=["pr1", "pr2"])
    assert (result["approved"], [each["text"] for each in result["proposals"]]) == ([], ["An insult"])
    assert len(result["notes"]) == 2 and list(ws.profile("d1").texts) == TEXTS


@pytest.mark.parametrize(
    ("written", "stored"),
    [
        ("2090-06-01T18:00+02:00", "2090-06-01T18:00:00+02:00"),
        ("2090-06-01T18:00:00.250Z", "2090-06-01T18:00:00+00:00"),
        ("2090-06-01 18:00 -0330", "2090-06-01T18:00:00-03:30"),
        ("2090-06-01 18:00 Europe/Paris", "2090-06-01T18:00:00+02:00"),
        ("2090-12-01 18:00 Europe/Paris", "2090-12-01T18:00:00+01:00"),
    ],
)
def test_a_deadline_keeps_its_zone(ws, group, written, stored):
    assert ws.moderate("d1", deadline=written)["deadline"] == {"at": stored, "passed": False}


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ("2090-06-01 18:00", "no time zone"),
        ("2030-03-31 02:30 Europe/Paris", "skip"),
        ("2090-06-01 18:00 Europe", "no time zone 'Europe'"),
        ("2090-06-01T18:00+23:00", "likely"),
        ("0001-01-01 00:00 UTC", "likely"),
        ("999999d", "likely"),
        ("Friday", "Cannot read"),
    ],
)
def test_an_unclear_deadline_is_refused(ws, group, written, cause):
    with pytest.raises(VetocoreError, match=cause):
        ws.moderate("d1", deadline=written)


def test_a_passed_deadline_ends_with_its_round_and_binds_no_tool(ws, group):
    poll = ws.start_poll("d1")["poll_id"]
    ws.moderate("d1", deadline="now")
    answer_all(ws, poll, RANKS)
    assert "deadline has passed" in " ".join(ws.manage_poll(poll, "confirm")["notes"])
    ws.manage_poll(poll, "close")
    ws.next_round("d1")
    assert "deadline" not in ws.get_deliberation("d1")
    at = ws.moderate("d1", deadline="2h")["deadline"]["at"]
    assert abs(datetime.fromisoformat(at) - datetime.now(UTC) - timedelta(hours=2)) < timedelta(minutes=5)
    ws.select_statement("d1")
    ws.next_round("d1")
    assert ws.get_deliberation("d1")["deadline"]["at"] == at


def test_every_result_says_once_that_people_could_join_twice(ws, group):
    poll = ws.start_poll("d1")["poll_id"]
    answer_all(ws, poll, RANKS)
    results = [ws.manage_poll(poll), ws.manage_poll(poll, "close"), ws.score_statements("d1")]
    results += [ws.explain_statement("d1"), ws.select_statement("d1")]
    texts = [ws.export("d1", "html"), ws.export("d1", "markdown"), json.dumps(ws.get_deliberation("d1"))]
    results.append(finish(ws, ws.start_run("d1"), RANKS, source="person"))
    assert not any(result["simulated"] for result in results)
    assert [text.count("joining twice") for text in [*map(json.dumps, results), *texts]] == [1] * 9
    assert "joining twice" not in json.dumps(ws.select_statement(set_up(ws, RANKS, ballots=True)))


def test_progress_and_the_next_poll(ws, group):
    poll = ws.start_poll("d1", 4, 2)["poll_id"]
    answer_all(ws, poll, RANKS, [f"v{k}" for k in range(1, 8)])
    question = ws.poll_questions(poll, ["v8"])["questions"][0]["question_id"]
    ws.answer_poll(poll, [{"question_id": question, "rating": 3}])
    ws.withdraw("d1", voter_ids=["v1"])
    ws.submit_preferences("d1", [{"voter_id": "v9", "ranking": TEXTS}], source="person")
    with ws.db.read() as tx:
        progress = progress_of(tx, 1)
    assert [progress[key] for key in ("stage", "people", "started", "finished")] == ["rating", 8, 8, 7]
    with pytest.raises(VetocoreError, match="no winner yet"):
        next_poll(ws, "d1")
    winner = ws.manage_poll(poll, "close")["winner"]
    for alone in ({}, {"add": [winner["text"]]}):
        with pytest.raises(VetocoreError, match="only one statement"):
            next_poll(ws, "d1", keep=[], **alone)
    ws.add_statements("d1", ["Added after the poll"])
    proposing(ws, (2, "Proposed after the poll"))
    begun = next_poll(ws, "d1", add=["A revision"] * 2, approve=["pr1"])
    assert {winner["id"], "s7", "s8", "s9"} < set(begun["statement_ids"]) and len(begun["statement_ids"]) >= 6
    assert set(ws.profile("d1").mass) == {1}
    assert ws.start_poll("d1", 4, 2)["poll_id"] == begun["poll_id"]
