"""`vetocore doctor`."""

import json
import shutil
import subprocess

import pytest
from mock_model import fails, says
from mock_providers import Cutting, Refusing, counting, deepseek, limited, o200k
from support import ROOT, run

KEY = "sk-test-0123456789abcdef"


@pytest.fixture
def configured(mock, monkeypatch):
    for name, value in (mock.env | {"OPENAI_API_KEY": KEY}).items():
        monkeypatch.setenv(name, value)
    mock.place = lambda voter, text: "midnight" not in text
    return mock


def test_with_no_model_it_creates_nothing_and_prints_a_command_that_runs(tmp_path):
    output = run("doctor", "--db", tmp_path / "new" / "a b.db")
    assert "will be created" in output and "None is configured" in output and not list(tmp_path.iterdir())
    server = json.loads(next(line for line in output.splitlines() if "mcpServers" in line))["mcpServers"]["vetocore"]
    assert server["args"][-2:] == ["--db", str(tmp_path / "new" / "a b.db")]
    subprocess.run([server["command"], *server["args"], "--help"], check=True, capture_output=True)


def test_an_old_database_is_not_migrated(tmp_path):
    old = ROOT / "tests" / "compat" / "format1.db"
    shutil.copy(old, tmp_path / "old.db")
    assert "can be used" in run("doctor", "--db", tmp_path / "old.db")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [old.read_bytes()]


def test_a_database_that_cannot_be_used_is_a_problem(tmp_path):
    (tmp_path / "notes").write_text("Not a database. " * 100)
    assert "not a database" in run("doctor", "--db", tmp_path / "notes", code=1)
    assert "problem:" in run("doctor", "--db", tmp_path / "notes" / "a.db", code=1)


@pytest.mark.parametrize("safe", [True, False])
def test_sqlites_bug_is_a_warning(monkeypatch, safe):
    monkeypatch.setattr("vetocore.cli.doctor.wal_is_safe", lambda: safe)
    assert ("warning:" in run("doctor")) != safe


@pytest.mark.parametrize(
    ("serve", "finding", "calls"),
    [
        (counting(o200k), "ok: It read a prompt of 5,000 tokens whole", 2),
        (Cutting(), "warning: It silently cut a prompt of 5,000 tokens to 2,050", 3),
        (limited(4096), "warning: It has no room", 1),
        (counting(lambda text: 0), "warning: It does not count", 2),
        (Refusing(deepseek), "It takes JSON mode", 2),
    ],
)
def test_it_says_what_the_endpoint_does(configured, serve, finding, calls):
    configured.serve = serve
    output = run("doctor")
    assert finding in output and len(configured.requests) == calls and "easy ranking" not in output
    assert "OPENAI_API_KEY" in output and KEY not in output


@pytest.mark.parametrize(
    ("response", "advice"),
    [
        (fails(401, f"Incorrect API key provided: {KEY}"), "Check OPENAI_API_KEY"),
        (fails(400, f"Odd request from {KEY}"), "Odd request from [key]"),
        (fails(404, "model 'mock' not found"), "Set VETOCORE_MODEL"),
        (says("Sure!"), "Try a stronger model"),
    ],
)
def test_an_endpoint_that_does_not_work_is_a_problem(configured, response, advice):
    configured.fault = lambda task, data: response
    output = run("doctor", code=1)
    assert advice in output and KEY not in output and "mcpServers" in output


def test_a_bad_setting_is_a_problem(configured, monkeypatch):
    monkeypatch.setenv("VETOCORE_TIMEOUT", "soon")
    assert "VETOCORE_TIMEOUT must be a number" in run("doctor", code=1) and not configured.requests
