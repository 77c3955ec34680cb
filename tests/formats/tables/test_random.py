"""Whatever the layout, wording and junk, a table gives the ballots that were written, or a refusal."""

import random

from formats.tables.random_tables import random_table
from formats.tables.readings import outcome, wrong_suggestions

from vetocore.formats.options import Unsettled


def test_known_ballots_are_read_or_refused():
    read = 0
    # The large seeds once gave a misleading suggestion.
    for seed in [*range(500), 100043, 105022, 107057, 112057, 215989]:
        table = random_table(random.Random(seed))
        result = outcome(table.text)
        if isinstance(result, Unsettled):
            assert not wrong_suggestions(table.text, result, table.ballots, {}), table.text
        else:
            assert result == table.ballots, table.text
            read += 1
    assert read > 400
