"""`vetocore mediate`."""

import pytest
from support import run

TABLE = "Name,Park,Road\nA,5,1\nB,5,2\nC,1,5\n"


@pytest.fixture
def ratings(tmp_path):
    (tmp_path / "ratings.csv").write_text(TABLE)
    return str(tmp_path / "ratings.csv")


@pytest.fixture
def with_model(mock, monkeypatch):
    for name, value in mock.env.items():
        monkeypatch.setenv(name, value)


def test_it_mediates_a_file_and_then_its_deliberation(ratings, with_model, mock):
    printed = run("mediate", ratings, "--topic", "The yard", "--best", "high", "--steps", "1", "--drafts", "2")
    assert "Common ground is predicted" in printed and "Predicted acceptance: A 90%, B 90%, C 90%" in printed
    result = run("mediate", "d1", "--language", "es", "--steps", "1", "--json")
    assert result["predicted"] and result["headline"].startswith("Se prevé")


def test_an_estimate_needs_no_model_and_keeps_nothing(ratings):
    assert "At most about" in run("mediate", ratings, "--best", "high", "--estimate")
    assert run("list", "--json") == {"deliberations": []}
