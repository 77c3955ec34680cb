"""Computations cancelled at checkpoints all along their way."""

import shutil
import threading
from itertools import count

import numpy as np
import pytest
from support import answer_all, random_ranks, set_up, two_camps

import vetocore as vc
from vetocore.core.cancelling import Cancellation, Cancelled, cancellable, checkpoint, in_threads, stoppable

RANKS = two_camps(24, 8)


class After(Cancellation):
    """Requested once this many checkpoints have passed."""

    def __init__(self, checkpoints=float("inf")):
        super().__init__()
        self.checkpoints, self.passed = checkpoints, 0

    def is_requested(self, look_now=False):
        self.passed += 1
        return self.passed > self.checkpoints


def ranked(ws):
    set_up(ws, RANKS, ballots=True)


def polled(ws):
    ws.start_poll(set_up(ws, RANKS), per_person=4)
    answer_all(ws, "p1", RANKS)


def stored(ws):
    """Every row. A deliberation that was made and deleted again uses up its number."""
    with ws.db.read() as tx:
        return [line for line in tx.connection.iterdump() if "sqlite_sequence" not in line]


BALLOTS = [{"ranking": [f"s{j + 1}" for j in np.argsort(row)]} for row in RANKS]
CALLS = {
    "consumption": (ranked, lambda ws: ws.select_statement("d1")),
    "ranked pairs": (ranked, lambda ws: ws.select_statement("d1", rule="ranked_pairs")),
    "estimates": (polled, lambda ws: ws.select_statement("d1")),
    "explaining": (polled, lambda ws: ws.explain_statement("d1", "s1")),
    "evaluating": (ranked, lambda ws: ws.evaluate([ws.profile("d1")], repeats=3).trials),
    "importing": (ranked, lambda ws: ws.import_file(content="2: A > B > C\n1: B > A > C")["reading"]),
    "one call": (ranked, lambda ws: ws.find_common_ground("T", statements=list("abcdefgh"), voters=BALLOTS)["winner"]),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_cancelled_call_stores_nothing_and_spoils_no_cache(tmp_path, name):
    prepare, call = CALLS[name]
    with vc.Workspace(tmp_path / "start.db", model=None) as ws:
        prepare(ws)
    copies = count()

    def fresh():
        return vc.Workspace(shutil.copy(tmp_path / "start.db", tmp_path / f"{next(copies)}.db"), model=None)

    with fresh() as ws:
        before = stored(ws)
        with cancellable(whole := After()):
            expected = call(ws)
    for passed in np.linspace(0, whole.passed - 1, 7).astype(int):
        with fresh() as ws:
            with pytest.raises(Cancelled), cancellable(After(passed)):
                call(ws)
            assert stored(ws) == before
            assert call(ws) == expected


@pytest.mark.parametrize("rule", ["veto_by_consumption", "vote_by_veto", "borda_in_core", "schulze", "irv", "borda"])
def test_each_rule_has_checkpoints(rule):
    profile = vc.Profile.from_ranks(random_ranks(20, 10, 0))
    with pytest.raises(Cancelled), cancellable(After(0)):
        vc.core.selection.decide(profile, vc.core.rules.get_rule(rule), 0)


def test_a_cancelled_export_leaves_the_old_file(tmp_path):
    profile, path = vc.Profile.from_ranks(RANKS), tmp_path / "ballots.soc"
    path.write_text("old")
    with pytest.raises(Cancelled), cancellable(After(0)):
        vc.write_profile(profile, path)
    assert path.read_text() == "old"


def test_worker_threads_stop_with_their_caller():
    cancellation, all_began = Cancellation(), threading.Barrier(3)

    def work(k):
        if all_began.wait() == 0:
            cancellation.request()
        return sum(stoppable(count()))

    with pytest.raises(Cancelled), cancellable(cancellation):
        in_threads(work, range(3))
    checkpoint()


def test_worker_threads_stop_on_ctrl_c():
    def work(k):
        if k == 0:
            raise KeyboardInterrupt
        return sum(stoppable(count()))

    with pytest.raises(KeyboardInterrupt):
        in_threads(work, range(2))
