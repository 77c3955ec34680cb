"""Whatever the layout, wording and junk, a table gives the ballots that were written, or suggestions that do."""

import random

import pytest
from formats.tables.random_tables import random_partial_table, random_table, random_totals
from formats.tables.readings import outcome, wrong_suggestions

from vetocore.formats.options import Unsettled


@pytest.mark.parametrize(
    ("make", "seeds", "fewest_read"),
    [
        # The large seeds once gave a misleading suggestion.
        (random_table, [*range(500), 100043, 105022, 107057, 112057, 215989], 400),
        (random_partial_table, range(300), 100),
    ],
)
def test_known_ballots_are_read_or_every_suggestion_gives_them(make, seeds, fewest_read):
    read = 0
    for seed in seeds:
        table = make(random.Random(seed))
        result = outcome(table.text)
        if isinstance(result, Unsettled):
            assert not wrong_suggestions(table.text, result, table.ballots, {}), table.text
            assert result.suggestions or make is random_table, table.text
        else:
            assert result == table.ballots, table.text
            read += 1
    assert read > fewest_read


def test_totals_are_refused_with_nothing_to_suggest():
    for seed in range(200):
        text = random_totals(random.Random(seed))
        refusal = outcome(text)
        assert isinstance(refusal, Unsettled) and "totals" in str(refusal) and not refusal.suggestions, text
