"""What people do through the join link and their own: joining, proposing, and meeting the deadline."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from vetocore import VetocoreError
from vetocore.deliberation.hosting.joining import BadName, CannotJoin, join, join_link_of, open_join_link
from vetocore.deliberation.hosting.links import NoSuchLink, link_owner
from vetocore.deliberation.hosting.proposals import (
    ProposalSettled,
    TooManyProposals,
    admit,
    proposals_of,
    propose,
    take_back,
)
from vetocore.deliberation.round.deadline import PastDeadline
from vetocore.deliberation.round.group import Group


@pytest.fixture
def token(ws):
    """The join link of d1, whose v1 and v2 were added by name."""
    ws.create_deliberation("Opening hours")
    ws.add_voters("d1", ["Ann", "Bo"])
    ws.add_statements("d1", ["Early", "Late"])
    with ws.db.write() as tx:
        return join_link_of(tx, 1).token


def change(ws, **settings):
    with ws.db.write() as tx:
        tx.invitations.put(replace(join_link_of(tx, 1), **settings))


def owner(ws, private):
    with ws.db.read() as tx:
        return link_owner(tx, private)


def proposing(ws, voter, text, replaces=None):
    with ws.db.write() as tx:
        return propose(tx, 1, voter, text, replaces)


def own(ws, voter, deliberation=1):
    with ws.db.read() as tx:
        return [(each.text, each.status) for each in proposals_of(tx, deliberation, voter)]


def approve(ws, number):
    with ws.db.write() as tx:
        admit(tx, Group.load(tx, 1), [tx.proposals.get(1, number)])


def texts(ws):
    return list(ws.profile("d1").texts)


def test_a_name_never_takes_another_place(ws, token):
    joined = [owner(ws, join(ws, token, name)) for name in ["ann", "", "1", "v2", " Cy\n\u202e ", "Voter 4"]]
    names = ["ann (v3)", "Voter 4", "1 (v5)", "v2 (v6)", "Cy", "Voter 4 (v8)"]
    assert [each.voter.name for each in joined] == names
    assert all(each.voter.joined for each in joined)
    assert ws.withdraw("d1", voter_ids=["ann"])["withdrawn"] == ["v1"]
    with pytest.raises(BadName):
        join(ws, token, "x" * 401)
    change(ws, asks_name=False)
    assert owner(ws, join(ws, token, "Di")).voter.name == "Voter 9"


def test_tokens_open_only_their_own_door(ws, token):
    private = join(ws, token)
    with ws.db.read() as tx:
        for opening, wrong in [(open_join_link, private), (link_owner, token), (open_join_link, "\ud800")]:
            with pytest.raises(NoSuchLink):
                opening(tx, wrong)


def test_the_cap_holds_in_a_rush(ws, token):
    change(ws, cap=10)

    def attempt(_):
        try:
            return join(ws, token)
        except CannotJoin as refusal:
            assert refusal.link.full

    with ThreadPoolExecutor(8) as pool:
        assert len(set(pool.map(attempt, range(25))) - {None}) == 10
    ws.withdraw("d1", voter_ids=["v3"])
    assert attempt(0) and not attempt(0)


def test_a_closed_link_and_a_passed_deadline_refuse(ws, token):
    change(ws, closed=True)
    with pytest.raises(CannotJoin, match="closed"):
        join(ws, token)
    change(ws, closed=False)
    with ws.db.write() as tx:
        tx.deliberations.set_deadline(1, "2020-01-01T12:00:00+02:00")
    with pytest.raises(CannotJoin, match="deadline"):
        join(ws, token)
    with pytest.raises(PastDeadline):
        proposing(ws, 1, "Noon")


def test_a_joiners_proposal_waits_and_a_correction_cannot_slip_through(ws, token):
    join(ws, token)
    assert proposing(ws, 3, "Non") == proposing(ws, 3, "Noon", replaces=1) == "pending"
    assert (own(ws, 3), texts(ws)) == ([("Noon", "pending")], ["Early", "Late"])
    approve(ws, 2)
    assert [author.id for author in ws.profile("d1").authors[2]] == ["v3"]
    assert proposing(ws, 3, "An insult", replaces=2) == "pending"
    assert (own(ws, 3), texts(ws)) == ([("An insult", "pending")], ["Early", "Late", "Noon"])
    with ws.db.write() as tx:
        for voter, number in [(1, 3), (3, 2)]:
            with pytest.raises(ProposalSettled):
                take_back(tx, 1, voter, number)
        take_back(tx, 1, 3, 3)
    assert own(ws, 3) == [("Noon", "listed")]
    with pytest.raises(ProposalSettled):
        proposing(ws, 1, "Mine now", replaces=2)


def test_a_correction_replaces_the_typo_until_others_have_answered(ws, token):
    assert proposing(ws, 1, "Non") == proposing(ws, 1, "Noon", replaces=1) == "listed"
    assert (own(ws, 1), texts(ws)) == ([("Noon", "listed")], ["Early", "Late", "Noon"])
    ws.submit_preferences("d1", [{"voter_id": "v2", "ranking": ["Noon", "Early", "Late"]}])
    assert proposing(ws, 1, "Never", replaces=2) == "pending"
    approve(ws, 3)
    profile = ws.profile("d1")
    assert (profile.texts[2], profile.ranks[1, 2]) == ("Never", -1)


def test_the_limit_counts_waiting_proposals_and_repeats_add_nothing(ws, token):
    join(ws, token)
    assert [proposing(ws, 3, text) for text in ["A", "B", "A", "Early", "C"]].count("repeat") == 2
    with pytest.raises(TooManyProposals):
        proposing(ws, 3, "D")
    assert proposing(ws, 3, "D", replaces=1) == "pending"


def test_an_export_keeps_proposals_and_the_mark_but_no_token(ws, token):
    private = join(ws, token)
    proposing(ws, 3, "Noon")
    exported = ws.export("d1", "json")
    assert token not in exported and private not in exported
    assert ws.import_file(content=exported)["deliberation_id"] == "d2"
    assert own(ws, 3, deliberation=2) == [("Noon", "pending")]
    with ws.db.read() as tx:
        assert (tx.voters.count_joined(2), tx.invitations.of(2)) == (1, None)
    damaged = json.loads(exported)
    damaged["record"]["deliberations"][0]["deadline"] = "soon"
    with pytest.raises(VetocoreError, match="damaged"):
        ws.import_file(content=json.dumps(damaged))
