"""The product as a newcomer gets it. Slow, so it runs only with `--installed`."""

import subprocess
import sys

import pytest
from support import DATA, ROOT, run_across_a_restart, stdio, two_camps

import vetocore as vc


@pytest.fixture(scope="module", params=["wheel", "git"])
def command(request, tmp_path_factory):
    if not request.config.getoption("--installed"):
        pytest.skip("pass --installed to install from a wheel and from a git URL")
    folder, source = tmp_path_factory.mktemp(request.param), f"git+{ROOT.as_uri()}"
    if request.param == "wheel":
        subprocess.run([sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", folder, ROOT], check=True)
        source = next(folder.glob("*.whl"))
    subprocess.run([sys.executable, "-m", "venv", folder / "env"], check=True)
    subprocess.run([folder / "env/bin/pip", "install", "-q", source], check=True)
    return folder / "env/bin/vetocore"


def test_the_demo_and_a_report(command, tmp_path):
    (tmp_path / "a.csv").write_text("A,B\n1st,2nd\n")
    for arguments, expected in ((["demo"], "picks an unblocked"), (["report", "a.csv", "-o", "a.html"], "Wrote")):
        assert (
            expected
            in subprocess.run([command, *arguments], cwd=tmp_path, capture_output=True, text=True, check=True).stdout
        )


@pytest.mark.anyio
@pytest.mark.parametrize("mode", ["auto", "legacy"])
@pytest.mark.parametrize("query", ["min", "pairwise"])
async def test_a_deliberation_across_a_restart(command, tmp_path, monkeypatch, query, mode):
    monkeypatch.chdir(tmp_path)
    real = DATA / "paper/uniform/abortion/rep0.soc"
    profile = vc.read_profile(real) if real.exists() else vc.Profile.from_ranks(two_camps(20, 20))
    await run_across_a_restart(stdio(tmp_path / "i.db", command=[command]), profile, query, mode)
