"""Time and memory from a file to a stored winner, at ten times the usual size and at the limits."""

import tempfile

import vetocore as vc
from benchmarks.common import in_fresh_process, peak_megabytes, seconds, table, two_camps

SIZES = [(1_000, 100), (10_000, 100), (1_000, 1_000), (100_000, 200), (2_000, 10_000)]


def write(shape, path):
    vc.write_profile(vc.Profile.from_ranks(two_camps(*shape)), path)


def measure(folder):
    with vc.Workspace(f"{folder}/b.db", model=None) as ws:
        ws.select_statement(ws.import_file(content="A,B\n1st,2nd")["deliberation_id"])  # Loads the libraries.
        return (
            seconds(lambda: ws.import_file(f"{folder}/p.soc")),
            seconds(lambda: ws.select_statement("d2")),
            peak_megabytes(),
        )


def rows():
    usual = None
    for shape in SIZES:
        with tempfile.TemporaryDirectory() as folder:
            in_fresh_process(write, shape, f"{folder}/p.soc")
            importing, selecting, memory = in_fresh_process(measure, folder)
        usual = usual or (importing, selecting)
        yield (
            "{:,} x {:,}".format(*shape),
            f"{shape[0] * shape[1] // 10**5}x",
            f"{importing / usual[0]:.0f}x",
            f"{selecting / usual[1]:.0f}x",
            f"{memory:,}",
        )


def main(data):
    table(["Voters x statements", "Cells", "Import", "Score and select", "Peak MB"], rows())
