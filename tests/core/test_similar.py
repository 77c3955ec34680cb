from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import DEMO, ROOT, TOWN, cases, random_ranks, two_camps

import vetocore as vc

OTHERS = TOWN["statements"][1:]
CLOSE = [
    "Pave the whole yard for parking, so that shoppers come back.",
    "The whole yard should be paved for parking so shoppers come back.",
    "To bring shoppers back, pave the whole yard for parking.",
    "Shoppers will come back if we pave all the yard for parking.",
]
LOOSE = [
    CLOSE[0],
    "Turn the entire site into a car park to revive the shops.",
    "Retailers need customers, so cover every bit with spaces for cars.",
    "Asphalt it all and let drivers leave their vehicles there.",
    "把整个货场都铺成停车场。",
    "Заасфальтировать весь двор под стоянку.",
    "حوّلوا الساحة كلها إلى موقف للسيارات.",
]


def flood(texts, seed=0, inner=None, majority=4, minority=3):
    """The majority's favourite and its copies come first for them, and last for the minority."""
    rng, copies = np.random.default_rng(seed), [0, *range(5, 4 + len(texts))]
    inner = inner or (lambda copies: rng.permutation(copies))
    ballots = [[*inner(copies), 1, 2, 3, 4] for _ in range(majority)]
    ballots += [[4, 3, 2, 1, *inner(copies)] for _ in range(minority)]
    return np.argsort(ballots, axis=1).astype(float), [texts[0], *OTHERS, *texts[1:]], copies


def found(ranks, texts=None, weights=None):
    return vc.similar_statements(vc.Profile.from_ranks(ranks, weights, texts=texts))


@pytest.mark.parametrize(
    "texts",
    [
        CLOSE,
        ["Café crème for all", "CAFE CREME, FOR ALL!", "for all: ca\u200bfé cre\u00adme", "Ｃａｆｅ crеme for all 🎉"],
        ["Free buses", "Free bus", "Buses: free"],
        ["Spend 1,000 on trees", "Spend 1000 on trees", "Spend ١٠٠٠ on trees"],
        ["Don't close the library", "Do not close the library", "The library shouldn’t be closed"],
        [f"Pave the whole yard for parking ({k})" for k in range(3)],
        ["市政府应该在市中心建设更多的停车场。", "在市中心，市政府应当建设更多停车场"],
        ["駅前に新しい公園を作るべきです。", "新しい公園を駅前に作りましょう"],
        ["เทศบาลควรสร้างสวนสาธารณะใกล้สถานีรถไฟ", "ใกล้สถานีรถไฟ เทศบาลต้องสร้างสวนสาธารณะ"],
        ["يجب زراعة الأشجار في شوارع المدينة", "في شوارعِ المدينةِ ينبغي زراعة أشجار"],
        ["हर गाँव में साफ़ पानी देना चाहिए।", "साफ पानी हर गाँव को देना है"],
        ["Построить велосипедные дорожки вдоль улиц", "Вдоль улиц нужно построить велосипедную дорожку"],
        ["시청은 도서관을 일요일에도 열어야 한다", "일요일에도 시청은 도서관을 열어야 한다"],
        ["???", "???"],
    ],
)
def test_rewordings_are_one_group(texts):
    assert vc.similar_texts(["Something else entirely", *texts]) == [list(range(1, len(texts) + 1))]


FRAME = "After long debate the town council has decided that the old railway yard behind the station should {}."


@pytest.mark.parametrize(
    "texts",
    [
        ["Open at 8", "Open at 10", "Open at 8:30"],
        ["Option A", "Option B", "Option I", "Option D"],
        ["Statement 1", "Statement 2", "Statement 12"],
        ["👍", "👎", "???", "!!!"],
        ["C", "C++", "C#"],
        ["Build a park", "Build a car park"],
        ["I voted to Leave.", "I voted to Remain."],
        [FRAME.format(end) for end in ("be sold", "not be sold")],
        [FRAME.format(end) for end in ("follow plan A", "follow plan B")],
        [FRAME.format(end) for end in ("get two gates", "get three gates")],
        [FRAME.format(end) for end in ("become a public swimming pool", "become cheap family housing")],
        ["Raise the local tax on second homes next year", "Next year, cut the local tax on second homes"],
        ["Street camping near schools should be legal", "Near schools, street camping should be illegal"],
        ["市政府应该在市中心建设停车场", "市政府不应该在市中心建设停车场"],
        ["市政府应该提高市中心的停车费", "市政府应该降低市中心的停车费"],
        ["図書館は朝8時に開けるべきです", "図書館は朝10時に開けるべきです"],
        ["เทศบาลควรสร้างสวนสาธารณะ", "เทศบาลไม่ควรสร้างสวนสาธารณะ"],
        ["يجب زراعة الأشجار في شوارع المدينة", "لا يجب زراعة الأشجار في شوارع المدينة"],
        ["सरकार को गाँव में नया बाँध बनाना चाहिए", "सरकार को गाँव में नया बाँध नहीं बनाना चाहिए"],
        ["Городу нужно строить новый большой мост", "Городу не нужно строить новый большой мост"],
    ],
)
def test_rivals_are_not_copies(texts):
    assert vc.similar_texts(texts) == []


def test_a_vague_text_does_not_join_two_rivals():
    texts = [f"Open the central town library early on weekday mornings{end}" for end in (" at 7", "", " at 8")]
    assert vc.similar_texts(texts) == [[0, 1]]


def test_a_flood_cannot_hide_by_its_size():
    texts = OTHERS + [f"{CLOSE[k % 4]} {'!' * k}" for k in range(200)]
    assert vc.similar_texts(texts) == [list(range(4, 204))]


def test_new_keeps_the_groups_that_hold_a_new_text():
    texts = [*CLOSE, *OTHERS, OTHERS[0].upper()]
    assert vc.similar_texts(texts) == [[0, 1, 2, 3], [4, 8]]
    assert [vc.similar_texts(texts, new) for new in ([8], [3], [5], [])] == [[[4, 8]], [[0, 1, 2, 3]], [], []]
    with pytest.raises(vc.VetocoreError, match="positions"):
        vc.similar_texts(texts, [9])


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("texts", [LOOSE, CLOSE])
def test_a_flood_among_seven_people_is_noticed(texts, seed):
    ranks, texts, copies = flood(texts, seed)
    assert found(ranks, texts) == [copies]


def test_copies_in_rotation_or_behind_their_original():
    turns, rng = iter(range(7)), np.random.default_rng(0)
    for inner in (lambda copies: np.roll(copies, next(turns)), lambda copies: [0, *rng.permutation(copies[1:])]):
        ranks, texts, copies = flood(LOOSE, inner=inner)
        assert found(ranks, texts) == [copies]


def test_copies_that_everyone_ties():
    ranks, texts, copies = flood(LOOSE)
    ranks[:, copies] = ranks[:, copies].min(axis=1, keepdims=True)
    assert found(ranks, texts) == [copies]
    assert vc.similar_statements(vc.Profile.from_ratings(-ranks, texts=texts)) == [copies]


def test_a_flood_with_gaps_in_the_ballots_or_answered_in_pairs():
    ranks, texts, copies = flood(LOOSE, majority=8, minority=6)
    ranks[np.arange(14), np.arange(14) % 11] = np.nan
    assert found(ranks, texts) == [copies]
    chains = [[texts[j] for j in np.argsort(row)[:-1]] for row in ranks]
    pairs = [pairwise(chain) for chain in chains]
    assert vc.similar_statements(vc.Profile.from_pairs(pairs, texts)) == [copies]


def test_voters_count_by_weight():
    ranks, texts, copies = flood(LOOSE)
    ranks = np.vstack([ranks, random_ranks(20, 11, 0)])
    assert found(ranks, texts, [100] * 7 + [1] * 20) == [copies]
    assert found(ranks, texts, [1] * 27) == []


def test_sparse_votes_tell_a_synonym_from_an_alternative():
    rng = np.random.default_rng(0)
    votes = rng.choice([-1.0, 1.0], (300, 12))
    votes[:, 1] = np.where(rng.random(300) < 0.05, -votes[:, 0], votes[:, 0])
    votes[rng.random(votes.shape) < 0.5] = np.nan
    texts = [f"Build a {what} on the old railway yard" for what in ("cinema", "movie theatre", "prison")]
    texts += [f"Statement {k}" for k in range(9)]
    assert vc.similar_texts(texts) == []
    assert vc.similar_statements(vc.Profile.from_ratings(votes, texts=texts)) == [[0, 1]]


@pytest.mark.parametrize("path", [DEMO, ROOT / "examples" / "survey.csv"])
def test_the_examples_raise_no_alarm(path):
    profile = vc.read_profile(path)
    assert vc.similar_statements(profile) == []
    order = list(range(5))
    for ranks in ([order] * 7, [order] * 40 + [order[::-1]] * 30, [[0, 0, 0, 1, 1]] * 4 + [[1, 1, 1, 0, 0]] * 3):
        assert found(ranks, profile.texts) == []


@pytest.mark.parametrize("voters", [1, 2, 3, 5, 7, 30])
def test_chance_raises_no_alarm(voters):
    for seed in range(10):
        for size in (2, 5, 8, 20):
            assert found(random_ranks(voters, size, seed)) == []


def test_camps_and_tiers_raise_no_alarm():
    assert vc.similar_statements(vc.Profile.from_ranks(two_camps(60, 30))) == []
    shuffled, side = random_ranks(20, 10, 0), np.arange(10) < 5
    assert found(shuffled + 10 * side) == []
    assert found(shuffled + 10 * (side == (np.arange(20) < 12)[:, None])) == []


@pytest.mark.parametrize("rest", [9, np.nan])
def test_statements_left_last_or_unanswered_raise_no_alarm(rest):
    assert found(np.hstack([random_ranks(30, 4, 0), np.full((30, 6), rest)])) == []
    ranks = random_ranks(30, 10, 1)
    assert found(np.where(ranks < 2, ranks, rest)) == []


def test_loose_copies_that_many_voters_put_near_each_other():
    rng = np.random.default_rng(0)
    ranks = random_ranks(60, 40, 0).astype(float)
    ranks[:, :7] = ranks[:, [0]] + rng.normal(0, 2, (60, 7))
    ranks[rng.random(ranks.shape) < 0.2] = np.nan
    assert found(ranks, LOOSE + [f"Statement {k}" for k in range(33)]) == [list(range(7))]


@given(cases(missing=True), st.lists(st.text(max_size=12), min_size=6, max_size=6))
@pytest.mark.filterwarnings("error")
def test_any_profile_gives_sorted_disjoint_groups(case, texts):
    ranks, weights, mass = case
    groups = vc.similar_statements(vc.Profile.from_ranks(ranks, weights, mass, texts=texts[: len(mass)]))
    flagged = [j for group in groups for j in group]
    assert len(set(flagged)) == len(flagged)
    assert groups == sorted(sorted(group) for group in groups if len(group) > 1)


YARD = vc.read_profile(ROOT / "examples" / "survey.csv").texts
PLAIN = [
    "Pave the whole lot for parking",
    "Pave everything for parking",
    "Use the entire lot for parking",
    "Make the whole site a parking lot",
    "All of it should be paved for parking",
    "Turn all of it into parking",
]


@pytest.mark.parametrize("times", [1, 10])
@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("third", [PLAIN[2], "Asphalt from fence to fence"])
def test_plain_paraphrases_left_in_their_listed_order(times, mirrored, third):
    block = [0, *range(5, 11)]
    majority = [*block, 1, 2, 3, 4]
    minority = majority[::-1] if mirrored else [4, 3, 2, 1, *block]
    ranks = np.argsort([majority] * 4 * times + [minority] * 3 * times, axis=1)
    selection = vc.select(vc.Profile.from_ranks(ranks, texts=[*YARD, *PLAIN[:2], third, *PLAIN[3:]]))
    assert selection.similar == [[f"s{j + 1}" for j in block]] and selection.winner_if_merged.id == "s3"


def test_a_run_needs_both_wording_and_opposed_camps():
    order = [0, *range(5, 11), 1, 2, 3, 4]
    opposed = np.argsort([order] * 4 + [[4, 3, 2, 1, *order[:7]]] * 3, axis=1)
    assert found(opposed) == found(opposed, [f"Plan {letter}" for letter in "BCDEFGHJKLM"]) == []
    assert found(opposed[:4], [*YARD, *PLAIN]) == []


def test_alternatives_in_one_frame_are_no_run():
    texts = [f"Build a {what} on the old yard" for what in ("cinema", "prison", "school", "hotel")]
    texts += ["Sell it", "Wait a year", "Leave it wild"]
    for minority in ([6, 5, 4, 3, 2, 1, 0], [3, 4, 5, 6, 2, 1, 0]):
        assert found([range(7)] * 4 + [minority] * 3, texts) == []


@pytest.mark.parametrize(
    "pair",
    [
        ["Spend more on police than on schools", "Spend more on schools than on police"],
        ["Şehir merkezine yeni otopark yapılmalı", "Şehir merkezine yeni otopark yapılmamalı"],
    ],
)
def test_ballots_that_keep_two_apart_overrule_their_wording(pair):
    texts = [*pair, "Wait a year", "Ask the county"]
    assert vc.similar_texts(texts) == found([[0, 1, 2, 3]] * 4 + [[3, 2, 1, 0]] * 3, texts) == [[0, 1]]
    assert found([[0, 3, 1, 2]] * 4 + [[3, 0, 2, 1]] * 3, texts) == found([[0, 3, 1, 2]] * 7, texts) == []
    assert found([[0, 1]] * 4 + [[1, 0]] * 3, pair) == []
    votes = [[1, -1, 1, -1]] * 4 + [[-1, 1, 1, -1]] * 3
    assert vc.similar_statements(vc.Profile.from_ratings(votes, texts=texts)) == []
    # One voter of many who saw both is too little to overrule it.
    assert found([[0, 3, 1, 2]] + [[0, None, 1, 2]] * 6, texts) == [[0, 1]]
