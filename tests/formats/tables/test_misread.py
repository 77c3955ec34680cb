"""The tables in misread/, each in the shape of a real export."""

import json
from pathlib import Path

import pytest
from formats.tables.readings import ballots_of, outcome, read, wrong_suggestions

import vetocore as vc
from vetocore.formats.options import Unsettled

FOLDER = Path(__file__).parent.parent / "misread"
CASES = {case["file"]: case for case in json.loads((FOLDER / "expected.json").read_text("utf-8"))}
REFUSED = {"long_two_weights.csv": "one voter two weights", "clearballot_grid.csv": "marks for each statement"}
# These two may be refused or read. They are read, and these are their ballots.
UNLISTED = {
    "plain_unknown_scale_column.csv": [
        [["Build a library"], ["Build a park"], ["Build a pool"]],
        [["Build a park"], ["Build a pool"], ["Build a library"]],
        [["Build a library", "Build a pool"], ["Build a park"]],
    ],
    "checkbox_as_ranking.csv": CASES["limesurvey_words_in_german.csv"]["right"]["ballots"],
}
TABLES = [name for name in CASES if name.endswith(".csv") and name not in REFUSED]


def right_ballots(name):
    return UNLISTED.get(name) or [[sorted(tier) for tier in ballot] for ballot in CASES[name]["right"]["ballots"]]


@pytest.mark.parametrize("name", TABLES)
def test_it_reads_rightly(name):
    options = CASES[name]["options"]
    if name == "bettervoting_blank.csv":
        options = options | {"unlisted": "last"}
    profile, right = read((FOLDER / name).read_text("utf-8"), **options), right_ballots(name)
    assert sorted(profile.texts) == sorted({text for ballot in right for tier in ballot for text in tier})
    assert ballots_of(profile) == right
    # Another format may claim the file, and count like ballots together.
    whole = vc.read_profile(FOLDER / name, **options)
    counted = zip(ballots_of(whole), whole.counts, strict=True)
    assert sorted(ballot for ballot, count in counted for _ in range(count)) == sorted(right)


@pytest.mark.parametrize("name", [name for name in TABLES if "best" in CASES[name]["options"]])
def test_without_its_options_it_reads_rightly_or_asks(name):
    text = (FOLDER / name).read_text("utf-8")
    options = {"unlisted": "last"} if name == "bettervoting_blank.csv" else {}
    result = outcome(text, **options)
    if isinstance(result, Unsettled):
        assert result.suggestions and not wrong_suggestions(text, result, right_ballots(name), options)
    else:
        assert result == right_ballots(name)


@pytest.mark.parametrize("name", REFUSED)
def test_it_is_refused(name):
    refusal = outcome((FOLDER / name).read_text("utf-8"), **CASES[name]["options"])
    assert REFUSED[name] in str(refusal) and not refusal.suggestions
