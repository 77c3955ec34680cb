import os

import pytest
from hypothesis import HealthCheck, settings
from mock_model import MockModel

import vetocore

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def own_state(tmp_path, monkeypatch):
    """No test sees the user's database or model."""
    for name in list(os.environ):
        if name.startswith(("OPENAI_", "VETOCORE_")):
            monkeypatch.delenv(name)
    monkeypatch.setenv("VETOCORE_DB", str(tmp_path / "default.db"))


@pytest.fixture
def anyio_backend():
    return "asyncio"


@pytest.fixture
def ws(tmp_path):
    with vetocore.Workspace(tmp_path / "test.db", model=None) as workspace:
        yield workspace


@pytest.fixture
def mock(monkeypatch):
    monkeypatch.setattr("vetocore.llm.endpoint.FIRST_WAIT", 0.01)
    with MockModel() as server:
        yield server


@pytest.fixture
def open_ws(tmp_path, mock):
    """Opens workspaces on one database, with the mock as their model."""
    opened = []

    def open_(wait=None, **settings):
        model = vetocore.Model("mock", mock.url, **settings)
        opened.append(vetocore.Workspace(tmp_path / "model.db", model=model, wait=wait))
        return opened[-1]

    yield open_
    for workspace in opened:
        workspace.close()


@pytest.fixture
def mws(open_ws):
    return open_ws()


def pytest_addoption(parser):
    parser.addoption("--kills", type=int, default=18, help="how many servers test_kills.py kills in all")
    parser.addoption("--installed", action="store_true", help="also test installs from a wheel and a git URL")


def pytest_terminal_summary(terminalreporter):
    """Where the kills of test_kills.py landed."""
    for report in terminalreporter.stats.get("", []):
        for name, line in getattr(report, "user_properties", ()):
            if name == "kills" and report.when == "teardown":
                terminalreporter.write_line(line)
