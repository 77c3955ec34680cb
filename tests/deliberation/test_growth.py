"""Long lists cost in proportion to their length. The work is counted, in SQLite's steps and in Python's calls."""

import sqlite3
import sys
from collections import Counter

import pytest
from long_lists import TASKS

import vetocore as vc


def work_of(prepare, size, path, monkeypatch):
    counts = Counter()

    def counting(*arguments, connect=sqlite3.connect, **options):
        connection = connect(*arguments, **options)
        connection.set_progress_handler(lambda: counts.update(["SQLite's steps"]), 100)
        return connection

    def on_event(frame, event, argument):
        counts["Python's calls"] += 1

    with monkeypatch.context() as patch:
        patch.setattr(sqlite3, "connect", counting)
        with vc.Workspace(path, model=None) as ws:
            work = prepare(ws, size)
            counts.clear()
            sys.setprofile(on_event)
            try:
                done = work()
            finally:
                sys.setprofile(None)
    assert len(done) == size
    return counts


@pytest.mark.parametrize("task", TASKS)
def test_ten_times_the_size_is_ten_times_the_work(task, tmp_path, monkeypatch):
    sizes = (2, 100, 1_000)  # The first only loads what is loaded once.
    _, small, large = (work_of(TASKS[task], size, tmp_path / f"{size}.db", monkeypatch) for size in sizes)
    ratios = {kind: large[kind] / small[kind] for kind in small}
    assert len(ratios) == 2 and max(ratios.values()) < 12, ratios
