import numpy as np
import pytest
from support import spelled

import vetocore as vc
from vetocore import VetocoreError

FOUR_AND_ONE = {"Park>Pool>Library": 4, "Library>Park=Pool": 1}


@pytest.mark.parametrize(
    "text",
    [
        "4: Park > Pool > Library\n1: Library > Park = Pool",
        "4x Park>Pool>Library\nLibrary>Park=Pool",
        "4 * Park > Pool\nLibrary > pool = PARK.",
        "Park > Pool > Library x4\nLibrary",
        "Park > Pool > Library * 4\nLibrary > Park = Pool",
        "Park > Pool > Library (4 votes)\nLibrary > Park = Pool (1 vote)",
        "Park > Pool > Library: 4 votes\nLibrary > Park = Pool: 1 vote",
        "4 voters: Park → Pool → Library\n1 voter: Library -> Park = Pool",
        "Parents (4 people): Park > Pool > Library\nAna: Library",
        "Parents (n=4): Park > Pool > Library\nAna: Library",
        "Here are the votes:\n\n```text\n4: Park > Pool > Library\n1: Library\n```\nWho wins?",
        "Hi all, here it is\n- **4**: Park > Pool > Library\n- **Ana:** Library > Park = Pool",
        "> 4: Park &gt; Pool &gt; Library\n> 1: Library &gt; Park = Pool",
        "Our votes\n" + "Park > Pool > Library\n" * 4 + "Library > Park = Pool\nWho wins?",
        "4 people prefer Park > Pool > Library # the parents\nLibrary > {Park, Pool}",
        "4: Park ≻ Pool ≻ Library\n1: Library ≻ (Park = Pool)",
        "".join(f"Voter {k}\nPark > Pool > Library\n" for k in range(4)) + "Ana:\nLibrary > Park ∼ Pool",
        "Options: Park, Pool, Library\n4: Park > Pool\n1: Library",
    ],
)
def test_ways_to_type_the_same_ballots(text):
    assert spelled(vc.parse_profile(text)) == FOUR_AND_ONE


@pytest.mark.parametrize("seed", range(40))
def test_random_ballots_in_a_random_dress(seed):
    rng = np.random.default_rng(seed)
    texts = rng.choice(["Park", "New pool", "Cut tax, not jobs", "10 buses", "Café", "A/B test", "图书馆"], 4, False)
    ranks = rng.integers(0, 3, (5, 4))
    ranks[:, :2] = [rng.permutation([0, 2]) for _ in ranks]
    profile = vc.Profile.from_ranks(ranks, texts=map(str, texts))
    bullet = rng.choice(["", "- ", "• ", "{k}. ", "{k}) ", "[10:0{k}] "])
    label = rng.choice(["", "Voter {k}: ", "p{k}@example.org: "])
    lines = []
    for k in range(5):
        (ballot,) = spelled(profile.subset(voters=[k]))
        lines.append((bullet + label).format(k=k + 1) + ballot.replace(">", rng.choice([">", " > ", " -> "])))
    read = vc.parse_profile("\n".join(lines))
    assert spelled(read) == spelled(profile)
    assert "@" not in " ".join([*read.names, *read.reading])


def test_names_stay_out_of_the_reading():
    profile = vc.parse_profile("12/03/2026, 10:32 - Ana: A > B\n[10:33] Ben: B > A\nCy: thanks all!\nDi: B")
    assert profile.names == ("Ana", "Ben", "Di")
    assert "1 line with no ballot (3)" in " ".join(profile.reading) and "Cy" not in " ".join(profile.reading)


def test_statements_that_hold_colons():
    assert spelled(vc.parse_profile("10:00 > 11:30\n11:30 > 10:00\nAna: 10:00 > 11:30")) == {
        "10:00>11:30": 2,
        "11:30>10:00": 1,
    }


def test_percentages_are_weights():
    assert vc.parse_profile("60%: A > B\n40%: B > A").weights == (60, 40)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1: A > B\n2: B > A\n3: A > B", "may number them or count"),
        ("Ana: A > B\nBen: A > B\nana: B > A", "Lines 1 and 3"),
        ("Ana: Park > Pool\nBen: I think Pool > Park", "Line 2 ranks 'i think pool'"),
        ("4 Park > Pool\n2 Pool > Park", "Line 1 ranks '4 park'"),
        ("Ana: Park > Pool > Zoo\nBen: Pool, Park, Zoo", "Line 2 may be a ballot"),
        ("Ana: A > B\nBen: B < A", "Line 2 may be a ballot"),
        ("Ana: A > B\nBen: B >= A", "Line 2 is not a ballot"),
        ("1,200: A > B\n3: B > A", "Line 1 may or may not count"),
        ("Worst first:\n2: A > B\n1: B > A", "worst comes first"),
        ("Order in which to eliminate:\nAna: A > B\nBen: B > A", "Line 1 suggests that the worst"),
        ("Put your favourite last\nAna: A > B\nBen: B > A", "Line 1 suggests that the worst"),
        ("Options: Park; Pool\nPark > Pol", "Line 2 ranks 'Pol'"),
        ("A > B > A", "twice"),
        ("A > B > C (4)\nB > A > C (3)", "may hold a count"),
        ("A > B > C: 4\nB > A > C: 3", "may hold a count"),
        ("4 A > B > C\n3 A > C > B", "may hold a count"),
        (f"{10**10}: A > B", "counts more than"),
    ],
)
def test_what_is_unclear_is_refused(text, message):
    with pytest.raises(VetocoreError, match=message):
        vc.parse_profile(text)


@pytest.mark.parametrize(
    "text",
    [
        "Ranking\nA > B\nB > A",
        "Name,Ranking\nAna,A > B\nBen,B > A",
        "Timestamp\tYour order:\n1/2/26 9:00\tA > B\n1/2/26 9:01\tB > A",
        "Town survey.\nTime;Ranking\n9:00;A > B\n9:01;B > A",
        "Rank them (best > worst)\nA > B\nB > A",
    ],
)
def test_a_table_of_orders_is_still_a_table(text):
    profile = vc.parse_profile(text)
    assert spelled(profile) == {"A>B": 1, "B>A": 1} and "typed" not in profile.reading[1]


def test_a_lone_choice_under_a_heading_is_not_talk():
    assert spelled(vc.parse_profile("Ranking\nA > B\nC\nB > A")) == {"A>B>C": 1, "C>A=B": 1, "B>A>C": 1}
