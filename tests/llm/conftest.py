import pytest


@pytest.fixture
def known(mock):
    """Makes a deliberation whose personas the mock ranks as given. Texts past `listed` are left out of it."""

    def set_up(ws, ranks, texts=None, listed=None):
        texts = list(texts or (f"Statement {j + 1}" for j in range(len(ranks[0]))))
        column = {text: j for j, text in enumerate(texts)}
        mock.place = lambda voter, text: ranks[int(voter["persona"])][column[text]] if voter else column[text]
        d = ws.create_deliberation("A topic")["deliberation_id"]
        ws.add_voters(d, [{"name": f"Private {i}", "persona": str(i)} for i in range(len(ranks))])
        ws.add_statements(d, texts[:listed])
        return d

    return set_up
