import json
import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest
import snapshots
from support import ROOT, run

import vetocore

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The pages whose Python examples need no model, and are followed by all that they print.
SHOWING_OUTPUT = [
    page
    for page in PAGES
    if page.stem in {"README", "idea", "results", "camps", "estimates", "copies", "library", "evaluation"}
]


def blocks(page):
    return re.findall(r"(?ms)^```(python|sh|json)\n(.*?)^```", page.read_text("utf-8"))


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_examples_in_a_page_run(page, mock, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    for name, value in mock.env.items():
        monkeypatch.setenv(name, value)
    names = {"__name__": "example"}  # A page's later examples build on its earlier ones.
    for language, code in blocks(page):
        if language == "python":
            exec(code, names)
        elif language == "json":
            assert "mcpServers" in json.loads(code) or vetocore.parse_profile(code).voter_count
        for line in re.findall(r"(?m)^vetocore (?!serve|host)(.*)", code):
            assert run(*shlex.split(line, comments=True))


@pytest.mark.parametrize(
    ("example", "with_model"), [("library", False), ("mediator", False), ("mediator", True), ("poll", False)]
)
def test_the_example_programs(example, with_model, mock):
    env = os.environ | (mock.env if with_model else {})
    subprocess.run([sys.executable, ROOT / "examples" / f"{example}.py"], env=env, check=True)
    assert bool(mock.requests) == with_model


@pytest.mark.parametrize("page", SHOWING_OUTPUT, ids=lambda page: page.name)
def test_a_python_example_prints_what_its_page_shows(page, capsys, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    shown = re.findall(r"```python\n([^`]*)```\n\n```text\n([^`]*)```", page.read_text("utf-8"))
    for code, output in shown:
        exec(code, names)
        assert capsys.readouterr().out.split() == output.split()
    assert shown


def test_the_readme_quotes_the_demo_in_order():
    excerpts = re.findall(r"(?<!```\n\n)```text\n([^`]*)```", (ROOT / "README.md").read_text("utf-8"))
    rest = " ".join(run("demo").split())
    for line in filter(None, "".join(excerpts).splitlines()):
        _, found, rest = rest.partition(" ".join(line.split()))
        assert found, line
    assert excerpts


def test_links_lead_somewhere():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            if path.startswith("https://"):
                continue
            target = page.parent / path if path else page
            assert target.exists(), (page, path)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
                assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_generated_files_are_current():
    for path, text in snapshots.generated().items():
        assert path.read_text("utf-8") == text, "Run: python tests/snapshots.py"


def test_every_public_name_is_documented():
    assert set(vetocore.__all__) <= set(re.findall(r"`(\w+)`", (ROOT / "docs" / "library.md").read_text("utf-8")))
