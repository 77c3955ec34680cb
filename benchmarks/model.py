"""Ranking 100 voters against a mock that takes 200 ms a reply, 16 calls at once."""

import tempfile
from math import ceil

from mock_model import MockModel

import vetocore as vc
from benchmarks.common import in_fresh_process, seconds, table


def rank(url, statements):
    with tempfile.TemporaryDirectory() as folder, vc.Workspace(f"{folder}/b.db", model=vc.Model("mock", url)) as ws:
        ws.find_common_ground("Load the client library", panel=1, count=2)
        d = ws.create_deliberation("A topic")["deliberation_id"]
        ws.add_voters(d, panel=100)
        ws.add_statements(d, [f"{k}: " + "Some words of a statement. " * 16 for k in range(statements)])
        results = []
        return seconds(lambda: results.append(ws.elicit_preferences(d))), results[0]["cost"]["calls"]


def rows():
    for statements in (20, 100):
        with MockModel(delay=0.2) as mock:
            taken, calls = in_fresh_process(rank, mock.url, statements)
        yield statements, calls, mock.most_in_flight, f"{taken / (ceil(calls / 16) * 0.2):.2f}x"


def main(data):
    table(["Statements", "Calls", "Most at once", "Time ÷ ideal"], rows())
