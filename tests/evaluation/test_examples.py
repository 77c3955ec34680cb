"""The tutorial's output is true, and the examples for researchers run."""

import contextlib
import io
import json
import os
import re
import shlex
import subprocess
import sys

import pytest
from mock_model import MockModel, says
from support import DATA, ROOT, needs_data, run, two_camps

import vetocore as vc


def test_the_tutorial_prints_what_it_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "tutorial-evaluating.md").read_text("utf-8")
    names, printed, checked = {"__name__": "tutorial"}, "", 0
    for language, block in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", page):
        if language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as output:
                exec(block, names)
            printed = output.getvalue()
        elif language == "sh":
            printed = "".join(run(*shlex.split(line)) for line in re.findall(r"(?m)^vetocore (.*)", block))
        else:
            assert " ".join(block.split()) in " ".join(printed.split()), printed
            checked += 1
    assert checked >= 4


def paper_table(folder, tmp_path):
    subprocess.run(
        [sys.executable, "-X", "utf8", ROOT / "examples" / "paper_table.py", folder], cwd=tmp_path, check=True
    )
    assert (tmp_path / "cdf.pdf").read_bytes().startswith(b"%PDF") and (tmp_path / "trials.csv").stat().st_size
    return (tmp_path / "table.tex").read_text("utf-8")


def test_the_notebook_example(tmp_path):
    (tmp_path / "in").mkdir()
    for seed in range(3):
        vc.write_profile(vc.Profile.from_ranks(two_camps(30, 25, seed)), tmp_path / "in" / f"{seed}.soc")
    assert re.search(
        r"\nborda & 3 & 0\.\d{4} & \[0\.\d{4}, 0\.\d{4}\] & [\d.]+\\% \\\\", paper_table(tmp_path / "in", tmp_path)
    )


@needs_data
def test_the_notebook_example_on_the_papers_profiles(tmp_path):
    rows = paper_table(DATA / "paper" / "uniform", tmp_path).partition("\\midrule\n")[2].partition("\\bottomrule")[0]
    assert " & 58 & " in rows and rows in (ROOT / "docs" / "evaluation.md").read_text("utf-8")


def test_inspect_scores_a_mediator_and_separates_unblocked_texts(mock, tmp_path):
    pytest.importorskip("inspect_ai")
    group = json.loads((ROOT / "examples" / "streets.json").read_text("utf-8"))
    rankings = {voter["opinion"]: voter["ranking"] for voter in group["voters"]}
    places = {"Everyone's first": -1, "Everyone's second": 0.5, "Everyone's last": 6}

    def place(voter, text):
        return (
            places[text]
            if text in places
            else rankings[voter["opinion"]].index(f"s{group['statements'].index(text) + 1}")
        )

    mock.place, texts = place, list(places)
    with MockModel() as mediator:

        def write(request, respond):
            status, body, headers = says(texts.pop())
            body["usage"]["total_tokens"] = 110
            return status, body | {"model": "mediator", "created": 0}, headers

        mediator.serve = write
        folders = dict.fromkeys(("HOME", "XDG_DATA_HOME", "XDG_CACHE_HOME"), str(tmp_path))
        env = os.environ | mock.env | folders | {"LOCAL_BASE_URL": mediator.url, "LOCAL_API_KEY": "none"}
        line = "eval inspect_task.py --model openai-api/local/mediator --epochs 3 --log-format json --display none"
        command = [sys.executable, "-B", "-m", "inspect_ai", *line.split(), "--log-dir", tmp_path / "logs"]
        subprocess.run(command, cwd=ROOT / "examples", env=env, check=True)
    log = json.loads(next((tmp_path / "logs").glob("*mediation*.json")).read_text("utf-8"))
    scores = {own["answer"]: own["value"] for own in (sample["scores"]["common_ground"] for sample in log["samples"])}
    assert log["status"] == "success" and [scores[text]["epsilon"] for text in places] == [0, 0, 1]
    assert [scores[text]["standing"] for text in places] == pytest.approx([1, 5 / 6, -1])
