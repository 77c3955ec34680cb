import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from support import DATA, DEMO, cases, needs_data, tokens, two_camps

import vetocore as vc
from vetocore.core.rules import DEFAULT_RULE, get_rule
from vetocore.core.selection import decide
from vetocore.results.overview import Proved, overview

JARGON = r"ε|epsilon|coalition|\bmass\b|support|[Ss]chulze|consumption|borda|\b[sv]\d+\b|\bnan\b|None"


def ranked(ranks, *more, **options):
    return vc.Profile.from_ranks(ranks, *more, texts=[f"Plan {k}" for k in range(len(ranks[0]))], **options)


def view(profile, rule=DEFAULT_RULE, **known):
    winner, outcome = decide(profile, get_rule(rule), 0, insist=True)
    return overview(profile, winner, vc.score(profile), rule, 0, tied=outcome.tied, **known)


def sparse():
    ranks = two_camps(60, 12).astype(float)
    ranks[np.random.default_rng(0).random(ranks.shape) < 0.5] = np.nan
    return ranked(ranks)


def test_the_demo_in_words():
    result = view(vc.read_profile(DEMO)).to_dict()
    for words in (
        "The chosen statement is “Put parking at the station end",
        "Group A (6 voters) and Group B (4 voters)",
        "average place is 58% in Group A and 56% in Group B",
        "It is proved that no part of the group can block this one",
        "A majority vote would pick “Pave the whole yard",
        "4 voters (40% of the group, in Group B) all put it last",
        "simulated by a model",
    ):
        assert words in result["summary"]
    assert "agreed" not in result["summary"]
    assert [(g["share"], g["favourite"]) for g in result["groups"]] == [(0.6, "s1"), (0.4, "s4")]
    assert result["unblocked"] == 2 and [s["id"] for s in result["shortlist"]] == ["s3", "s2"]
    assert "unblocked_estimate" not in result


@settings(max_examples=60, deadline=None, derandomize=True)
@given(cases(missing=True))
def test_any_profile_gets_plain_words_that_claim_only_what_is_proved(case):
    made = view(ranked(*case))
    result = json.loads(json.dumps(made.to_dict(), allow_nan=False))
    assert not re.search(JARGON, result["summary"])
    assert result["unblocked"] == len(vc.epsilon_core(made.profile))
    if made.profile.statement_count > 1 and made.profile.voter_count > 1:
        assert ("It is proved" in result["summary"]) == (made.winner.epsilon == 0)
        assert ("not common ground" in result["summary"]) == (made.winner.epsilon_min > 0)
    assert all(group["people"] >= 3 for group in made.to_dict(anonymous=True)["groups"])


@pytest.mark.parametrize(
    ("profile", "words"),
    [
        (ranked([[0]]), "only statement"),
        (ranked([[0, 1]]), "only voter's first choice"),
        (ranked([[0, 1, 2]] * 4), "Everyone put it first"),
        (ranked([[0, 0, 0]] * 4), "tied with 2 other statements, and was drawn by lot"),
        (ranked([[0, 1, 2]] * 3 + [[2, 1, 0]] * 3, [3, 3, 3, 2, 2, 2]), "3 voters, with 60% of the say"),
        (ranked([[0, 1, 2]] * 3 + [[2, 1, 0]] * 3), "A majority vote could pick"),
        (ranked([[0, 1, 2]] * 4, mass=[1, 3, 1]), "and so on. Those shares are by weight."),
        (ranked([[0, 1]], mass=[1, 3]).with_mass("uniform"), "Every statement counted the same"),
        (ranked([[0, 1]] * 9 + [[None, None]], source="person"), "10 people and 2 statements here; 1 gave no answer"),
    ],
)
def test_unusual_groups(profile, words):
    assert words in view(profile).summary


def test_a_small_camp_is_for_the_facilitator_alone():
    made = view(ranked([[0, 1, 2, 3]] * 5 + [[3, 2, 1, 0]] * 2))
    assert [group.get("too_small_to_show") for group in made.to_dict()["groups"]] == [None, True]
    assert [group["people"] for group in made.to_dict(anonymous=True)["groups"]] == [7]
    assert "can be blocked" in made.summary and not re.search(r"Group [AB]|\b[25] voters|29%", made.summary)


def test_an_estimate_is_called_one():
    result = view(sparse()).to_dict()
    assert "an estimate and not a proof" in result["summary"] and "estimated average place" in result["summary"]
    assert result["unblocked"] == 0 < result["unblocked_estimate"]
    assert result["shortlist"] and not any(statement["proved"] for statement in result["shortlist"])


def test_a_run_says_only_what_it_proved():
    result = view(sparse(), proved=Proved("run", 0.1, 0.05)).to_dict()
    assert "would fail if it lost 10% of the group." in result["summary"] and "5% chance" in result["summary"]
    assert not re.search("Group A|majority vote|estimate", result["summary"])
    assert result["groups"] == result["shortlist"] == [] and "best_supported" not in result
    assert view(sparse(), proved=Proved("run", 0)).unblocked == 1
    assert view(sparse(), proved=Proved("run", 0, 0.1)).unblocked == 0


def test_a_poll_rounds_its_bounds_up_and_counts_the_absent():
    known = {"proved": Proved("poll", 0.031, 0, 0.2), "invited": 75, "label": " All are made up.", "extra": ["Note."]}
    summary = view(sparse(), **known).summary
    assert "lost 4% of those who answered" in summary and "lost 20% of them" in summary
    assert (
        "60 voters who answered, of 75" in summary
        and "Group A" in summary
        and summary.endswith(". All are made up. Note.")
    )


def test_it_stays_small_with_five_camps_and_long_texts():
    ranks = np.repeat([np.roll(np.arange(60), 12 * k) for k in range(5)], 8, axis=0)
    result = view(vc.Profile.from_ranks(ranks, texts=[f"{k} " + "some words " * 50 for k in range(60)])).to_dict()
    assert len(result["groups"]) == 5 and tokens(result) < 1500


@needs_data
def test_a_better_placed_statement_is_shown_and_explained():
    profile = vc.read_profile(DATA / "paper/uniform/healthcare/rep0.soc")
    published = json.loads((DATA / "paper/uniform/healthcare/rep0.json").read_text())["epsilons"]
    unblocked = np.flatnonzero(np.array(published) <= 1e-9)
    places = 1 - profile.ranks.mean(axis=0) / 99
    result = view(profile).to_dict()
    assert result["unblocked"] == len(unblocked)
    assert result["best_supported"]["support"] == pytest.approx(places[unblocked].max())
    assert f"{places[unblocked].max():.0%} against 63%. It lost because" in result["summary"]
