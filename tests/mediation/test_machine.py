"""The mediator's loop, on a group whose true views are known."""

from dataclasses import replace

import numpy as np
import pytest
from world import World

from vetocore import Profile, VetocoreError
from vetocore.core.acceptance import Acceptance, verdict_on_shares
from vetocore.core.mediation.describing import Member, describe_dispute, members_of
from vetocore.core.mediation.machine import Mediation, most_calls
from vetocore.core.mediation.turns import MediationEffort, Prediction, TurnReply, WrittenDraft


def dispute_of(world, rated=True, critique=lambda member: ""):
    people = len(world.camp)
    words = {i: {"opinion": world.opinion(i), "critique": critique(i)} for i in range(people)}
    texts = [world.proposal(i) for i in np.linspace(0, people - 1, 10).astype(int)]
    profile = Profile.from_ratings(np.array([world.ratings(text) for text in texts]).T, texts=texts, source="person")
    return describe_dispute("Plans", members_of(profile, words), profile if rated else None, seed=world.seed)


def play(dispute, writer, judge, effort=None, fault=lambda text: None):
    mediation = Mediation(dispute, effort)
    while turn := mediation.turn:
        drafts = [WrittenDraft(writer(brief), brief.draft) for brief in turn.briefs]
        texts = [*turn.texts, *(draft.text for draft in drafts)]
        shares = [judge(audience, texts) for audience in turn.audiences]
        predictions = {text: [Prediction(each[k]) for each in shares] for k, text in enumerate(texts)}
        mediation.record(TurnReply(drafts, predictions, {text: fault(text) for text in texts if fault(text)}))
    return mediation.outcome()


@pytest.mark.parametrize(("people", "rated"), [(40, True), (40, False), (400, False), (8, True), (8, False)])
def test_it_finds_the_trade_that_nobody_proposed(people, rated):
    found = 0
    for seed in range(10):
        world = World(people, seed)
        dispute = dispute_of(world, rated)
        outcome = play(dispute, world.writer, world.judge)
        found += world.acceptance(outcome.finalists[0].text) >= 0.5
        assert outcome.calls == world.writer_calls + world.judge_calls <= sum(most_calls(dispute, MediationEffort()))
        assert len(outcome.finalists[0].forecasts) == 8 if people == 8 else outcome.calls <= 50
    assert found >= 9


@pytest.mark.parametrize("seed", range(10))
def test_where_no_trade_exists_it_says_what_the_camps_differ_on(seed):
    world = World(40, seed, tradeable=False)
    outcome = play(dispute_of(world), world.writer, world.judge)
    assert outcome.verdict in ("divided", "rejected") and outcome.stopped in ("stalled", "steps")
    assert outcome.disagreements
    for each in outcome.disagreements:
        accepting = world.ratings(each.text) >= 3
        assert not each.predicted and (accepting[world.camp == 0].mean() > 0.5) == (each.accepted_by == ["Group A"])


def test_the_judge_is_checked_on_statements_that_it_cannot_see():
    world = World(40)
    dispute = dispute_of(world)

    def knows_the_truth(audience, texts):
        hidden = set(texts) & set(dispute.hidden)
        assert not hidden & {*audience.likes, *audience.dislikes, *audience.rated}
        camp = world.camp[int(audience.opinions[0].split()[1])]
        return [(world.ratings(text)[world.camp == camp] >= 3).mean() for text in texts]

    check = play(dispute, world.writer, knows_the_truth).judge_check
    real = {
        camp: {t: (world.ratings(t)[world.camp == camp] >= 3).mean() for t in dispute.audiences[0].rated}
        for camp in (0, 1)
    }
    usual = {camp: np.mean([share for t, share in real[camp].items() if t not in dispute.hidden]) for camp in real}
    baseline = np.mean([abs(usual[camp] - real[camp][text]) for camp in real for text in dispute.hidden])
    assert (check.error, check.baseline, check.statements) == (pytest.approx(0, abs=1e-6), pytest.approx(baseline), 3)


def test_a_judge_that_flatters_everything_claims_nothing():
    world = World(40)
    outcome = play(dispute_of(world), world.writer, lambda audience, texts: [1.0] * len(texts))
    assert not outcome.judge_check.passed and outcome.verdict == "unknown" and outcome.stopped != "accepted"


def test_every_critique_reaches_a_brief_of_bounded_size():
    world, briefs = World(300), []

    def writer(brief):
        briefs.append(brief)
        return world.writer(brief)

    outcome = play(dispute_of(world, critique=lambda member: f"Objection {member}"), writer, world.judge)
    assert len({text for brief in briefs for each in brief.audiences for text in each.critiques}) == 300
    assert max(len(each.critiques) for brief in briefs for each in brief.audiences) == 40
    assert outcome.unread_critiques == 0


def test_critiques_that_found_no_room_are_counted():
    world = World(300)
    dispute = dispute_of(world, critique=lambda member: f"Objection {member}")
    assert play(dispute, world.writer, world.judge, MediationEffort(steps=1, drafts=1)).unread_critiques == 300 - 80


@pytest.mark.parametrize("max_calls", [5, 12, 20])
def test_it_ends_with_finalists_within_its_budget(max_calls):
    world = World(40, tradeable=False)
    outcome = play(dispute_of(world), world.writer, world.judge, MediationEffort(max_calls=max_calls))
    assert outcome.stopped == "budget" and outcome.finalists and world.writer_calls + world.judge_calls <= max_calls


def test_a_budget_too_small_for_one_draft_is_refused():
    with pytest.raises(VetocoreError, match="at least 5 calls"):
        Mediation(dispute_of(World(40)), MediationEffort(max_calls=4))


def test_a_vague_draft_is_no_finalist_however_much_it_pleases():
    dispute = describe_dispute("T", [Member("v1", opinion="Yes"), Member("v2", opinion="No")])

    def judge(audience, texts):
        return [1.0 if "Vague" in text else 0.6 for text in texts]

    def writer(brief):
        return f"{'Vague' if brief.number % 2 else 'Firm'} {brief.number}"

    outcome = play(dispute, writer, judge, fault=lambda text: "vague" if "Vague" in text else None)
    assert all("Firm" in each.text for each in outcome.finalists) and outcome.discarded == outcome.drafts // 2
    with pytest.raises(VetocoreError, match="No usable draft"):
        play(dispute, writer, judge, fault=lambda text: "vague")


def test_an_imagined_ranking_never_stands_beside_a_persons_own_words():
    profile = Profile.from_ranks([[0, 1, 2], [0, 1, 2]], texts="abc", source="model")
    profile = replace(profile, sources=("model", "person"))
    first, second = describe_dispute("T", members_of(profile, {0: {"opinion": "I hate a."}}), profile).audiences
    assert (first.likes, second.likes, second.dislikes) == ([], ["a", "b"], ["c"])


@pytest.mark.parametrize("accepting", [(20, 10), (20, 4), (15, 5), (16, 5), (9, 5), (10, 5)])
def test_the_verdict_on_shares_is_that_on_answers(accepting):
    side = np.arange(30) < 20
    accepts = np.r_[np.arange(20) < accepting[0], np.arange(10) < accepting[1]]
    ratings = np.column_stack([np.where(accepts, 3, 2), *(np.where(side == (j % 2 == 0), 5, 1) for j in range(8))])
    expected = Acceptance(Profile.from_ratings(ratings)).verdicts[0]
    assert verdict_on_shares(accepts.mean(), [accepting[0] / 20, accepting[1] / 10]) == expected
