"""How long the largest calls keep other writers out."""

import random
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import vetocore as vc
from benchmarks.common import in_fresh_process, table, two_camps


def timed(ws, name, work):
    """A row of the table. On a busy machine, only the processor time says much."""
    holds, held = [(0.0, 0.0)], ws.db._writer.held

    @contextmanager
    def watched(patience):
        with held(patience):
            start, start_cpu = time.perf_counter(), time.thread_time()
            yield
        holds.append((time.thread_time() - start_cpu, time.perf_counter() - start))

    ws.db._writer.held = watched
    start_cpu = time.thread_time()
    work()
    whole = time.thread_time() - start_cpu
    ws.db._writer.held = held
    cpu, clock = max(holds)
    return name, f"{whole:.1f}", f"{cpu:.1f}", f"{clock:.1f}"


def import_and_delete(ws, name, path):
    return [
        timed(ws, f"Import {name}", lambda: ws.import_file(path)),
        timed(ws, "Delete it", lambda: ws.delete_deliberation("d1")),
    ]


def rankings(ws, folder, voters, statements):
    vc.write_profile(vc.Profile.from_ranks(two_camps(voters, statements)), folder / "p.soc")
    return import_and_delete(ws, f"{voters:,} x {statements:,} rankings", folder / "p.soc")


def polled_export(ws, folder, voters, answers_each):
    """Many small rows with several indexes are the most work for a file's size."""
    with vc.Workspace(folder / "source.db", model=None) as source:
        d = source.create_deliberation("A topic")["deliberation_id"]
        source.add_voters(d, [f"Voter {k}" for k in range(voters)])
        source.add_statements(d, [f"Statement {k}" for k in range(20)])
        source.start_poll(d)
        rng = np.random.default_rng(0)
        answers = (
            (voter, statement + 1, int(rng.integers(1, 6)))
            for voter in range(1, voters + 1)
            for statement in rng.permutation(20)[:answers_each].tolist()
        )
        with source.db.write() as tx:
            tx.connection.executemany(
                "INSERT INTO poll_questions (deliberation, poll, voter, statement, status, answer, source) "
                "VALUES (1, 1, ?, ?, 'answered', ?, 'person')",
                answers,
            )
        export = folder / "export.json"
        export.write_text(source.export(d), "utf-8")
    megabytes = export.stat().st_size // 10**6
    return import_and_delete(ws, f"an export of {megabytes} MB, with {voters * answers_each:,} poll answers", export)


def calls(ws, folder, voters, statements):
    d = ws.create_deliberation("A topic")["deliberation_id"]
    ids = ws.add_statements(d, [f"Statement {k}" for k in range(statements)])["statement_ids"]
    people = [{"name": f"Voter {k}", "opinion": f"Opinion {k}"} for k in range(voters)]
    # Each names three, and the rest are stored as tied for last.
    rng = random.Random(0)
    ballots = [{"voter_id": f"v{k + 1}", "ranking": rng.sample(ids, 3)} for k in range(voters)]
    return [
        timed(ws, f"`add_voters`, {voters:,} with opinions", lambda: ws.add_voters(d, people)),
        timed(ws, f"`submit_preferences`, {voters:,} x {statements}", lambda: ws.submit_preferences(d, ballots)),
    ]


CASES = [(calls, 200_000, 100), (polled_export, 28_000, 20), (rankings, 200_000, 100), (rankings, 2_000, 10_000)]


def measure(case, *sizes):
    with tempfile.TemporaryDirectory() as folder, vc.Workspace(f"{folder}/b.db", model=None) as ws:
        ws.list_deliberations()
        return case(ws, Path(folder), *sizes)


def main(data):
    rows = (row for case in CASES for row in in_fresh_process(measure, *case))
    table(["Call", "CPU seconds", "Of those, in its longest write", "That write by the clock"], rows)
