import json
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DATA, DEMO, cases, needs_data, tokens, two_camps

import vetocore as vc
from vetocore.core.coverage import Provenance
from vetocore.core.result import Claim
from vetocore.results.facts import FactFinder
from vetocore.wording.reply import selection_dict
from vetocore.wording.result import ResultWords
from vetocore.wording.translator import languages, translator

JARGON = r"ε|epsilon|coalition|\bmass\b|support|[Ss]chulze|consumption|borda|\b[sv]\d+\b|\bnan\b|None"


def ranked(ranks, *more, **options):
    return vc.Profile.from_ranks(ranks, *more, texts=[f"Plan {k}" for k in range(len(ranks[0]))], **options)


def reply(profile, **known):
    """What a tool would return. `known` changes what the overview is told."""
    selection = vc.select(profile)
    return selection_dict(FactFinder(replace(selection.overview, **known)).result(most_ids=12), translator())


def words_besides_quotations(text):
    return len(re.sub(r"“.*?”|„.*?“|«.*?»", "", text).split())


def sparse():
    ranks = two_camps(60, 12).astype(float)
    ranks[np.random.default_rng(0).random(ranks.shape) < 0.5] = np.nan
    return ranked(ranks)


def test_rankings_in_words():
    result = reply(replace(vc.read_profile(DEMO), stances=None))
    assert result["verdict"] == "unknown" and "acceptance" not in result["winner"]
    for words in (
        "The chosen statement is “Put parking at the station end",
        "By the answers given, no part of the group can block it",
        "A majority vote would pick “Pave the whole yard",
        "Simulated: a model gave",
    ):
        assert words in result["summary"]
    assert "4 voters, with 40% of the votes, all put it last. They are in Group B." in result["how_decided"]
    assert [(g["share"], g["favourite"]) for g in result["groups"]] == [(0.6, "s1"), (0.4, "s4")]
    assert result["unblocked"] == 2 and [s["id"] for s in result["shortlist"]] == ["s3", "s2"]
    assert "unblocked_estimate" not in result


@settings(max_examples=60, deadline=None, derandomize=True)
@given(cases(missing=True), st.booleans())
def test_any_profile_gets_few_plain_words_that_claim_only_what_is_proved(case, rated):
    ranks, weights, mass = case
    profile = ranked(ranks * 3, weights * 3, mass)
    if rated:
        profile = replace(profile, ratings=np.where(profile.ranks < 0, np.nan, np.maximum(5 - profile.ranks, 1)))
    try:
        selection = vc.select(profile)
    except vc.NoWinnerYet:
        return
    result = json.loads(json.dumps(reply(profile), allow_nan=False))
    assert not re.search(JARGON, result["summary"] + result["message"] + result["how_decided"])
    assert result["unblocked"] == len(vc.epsilon_core(profile))
    assert ("common ground" in f"{result['summary']} {result['message']}".lower()) == (
        result["verdict"] == "common_ground"
    )
    if profile.statement_count > 1:
        assert ("By the answers given, no part" in result["how_decided"]) == (selection.winner.epsilon == 0)
        assert ("By the answers given, part" in result["how_decided"]) == (selection.winner.epsilon_min > 0)
    assert all(camp.people >= 3 for camp in selection.facts.camps)
    for t in languages().values():
        words = ResultWords(selection.facts, t)
        assert words_besides_quotations(words.summary) <= 90 and len(re.findall(r"[.?؟](?: |$)", words.headline)) == 1
        assert words.message.count("Plan ") == 1 and words.how_decided


@pytest.mark.parametrize(
    ("profile", "words"),
    [
        (ranked([[0]]), "only statement"),
        (ranked([[0, 1]]), "With only one voter"),
        (ranked([[0, 1, 2]] * 4), "Everyone with a say put it first"),
        (ranked([[0, 0, 0]] * 4), "tied with 2 other statements, and was drawn by lot"),
        (ranked([[0, 1, 2]] * 3 + [[2, 1, 0]] * 3, [3, 3, 3, 2, 2, 2]), "Some voters had more say than others"),
        (ranked([[0, 1, 2]] * 3 + [[2, 1, 0]] * 3), "A majority vote could pick"),
        (ranked([[0, 1, 2]] * 4, mass=[1, 3, 1]), "Some statements counted for more than others."),
        (ranked([[0, 1]], mass=[1, 3]).with_mass("uniform"), "Every statement counted the same"),
        (ranked([[0, 1]] * 9 + [[None, None]], source="person"), "9 of 10 people answered, on 2 statements"),
    ],
)
def test_unusual_groups(profile, words):
    selection = vc.select(profile)
    assert words in f"{selection.summary} {selection.how_decided}"


def test_a_small_camp_is_for_the_facilitator_alone():
    selection = vc.select(ranked([[0, 1, 2, 3]] * 5 + [[3, 2, 1, 0]] * 2))
    assert [group.get("too_small_to_show") for group in selection.groups] == [None, True]
    public = f"{selection.summary} {selection.how_decided}"
    assert "can be blocked" in public and not re.search(r"Group [AB]|\b[25] voters|29%", public)
    assert selection.facts.camps == []


def test_an_estimate_is_called_one():
    result = reply(sparse())
    assert "that is an estimate" in result["summary"] and "estimated average place" in result["summary"]
    assert result["unblocked"] == 0 < result["unblocked_estimate"]
    assert result["shortlist"] and not any(statement["proved"] for statement in result["shortlist"])


def test_a_run_says_only_what_it_proved():
    def of_a_run(epsilon, delta):
        return reply(
            sparse(), own_claim=Claim("run", vc.select(sparse()).overview.claim.coverage, epsilon, delta=delta)
        )

    result = of_a_run(0.1, 0.05)
    assert "would fail if it lost 10% of the group." in result["summary"] and "5% chance" in result["summary"]
    assert not re.search("Group A|majority vote|estimate", result["summary"])
    assert result["groups"] == result["shortlist"] == [] and "best_supported" not in result
    assert (of_a_run(0, 0)["unblocked"], of_a_run(0, 0.1)["unblocked"]) == (1, 0)


def test_a_poll_rounds_its_bounds_up_and_counts_the_absent():
    covered = replace(vc.select(sparse()).overview.claim.coverage, invited=75, provenance=Provenance(personas=2))
    claim = Claim("poll", covered, 0.011, at_most_invited=0.2)
    result = reply(sparse(), own_claim=claim)
    assert "By the answers given" in result["how_decided"] and "lost 2% of those who answered" in result["how_decided"]
    assert "all 75 in the group" in result["how_decided"] and "lost 20% of them" in result["how_decided"]
    assert "60 of 75 voters answered" in result["summary"] and result["summary"].endswith("voters are made up.")
    careful = reply(sparse(), own_claim=replace(claim, careful=0.031))["how_decided"]
    assert "Even allowing for slips" in careful and "lost 4% of those who answered" in careful


def test_it_stays_small_with_five_camps_and_long_texts():
    ranks = np.repeat([np.roll(np.arange(60), 12 * k) for k in range(5)], 8, axis=0)
    result = reply(vc.Profile.from_ranks(ranks, texts=[f"{k} " + "some words " * 50 for k in range(60)]))
    assert len(result["groups"]) == 5 and tokens(result) < 3_000 and words_besides_quotations(result["summary"]) <= 90


@needs_data
def test_a_better_placed_statement_is_shown_and_explained():
    profile = vc.read_profile(DATA / "paper/uniform/healthcare/rep0.soc")
    published = json.loads((DATA / "paper/uniform/healthcare/rep0.json").read_text())["epsilons"]
    unblocked = np.flatnonzero(np.array(published) <= 1e-9)
    places = 1 - profile.ranks.mean(axis=0) / 99
    result = reply(profile)
    assert result["unblocked"] == len(unblocked)
    assert result["best_supported"]["support"] == pytest.approx(places[unblocked].max())
    assert "It lost because the method counts neither majorities nor averages" in result["how_decided"]
