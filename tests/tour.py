"""A fixed walk through every tool and every `--json` command, which shows the keys of their results."""

import json
import os
import tempfile
from contextlib import chdir
from unittest.mock import patch

from mock_model import MockModel
from support import DEMO, ROOT, TOWN, answer_all, propose_by_link, run, set_up, two_camps

import vetocore as vc

SURVEY = ROOT / "examples" / "survey.csv"
UNSETTLED = "Name,Park,Pool\nA,5,3\nB,2,2\n"
SPARSE = {
    "statements": ["A", "B", "C"],
    "voters": [{"ranking": ["A", "B", "C"]}] * 5 + [{"ranking": ["C", "B", "A"]}] * 4 + [{"ratings": {"A": 2, "B": 1}}],
}
EXPERIMENT = """
topics = ["T"]
rules = ["borda", "select"]
voters = 3
statements = 3
sample = "2x2"
subsamples = 2
"""


class Tour:
    """Calls tools by name, and keeps each result under "tool: what the case is"."""

    def __init__(self, workspace):
        self.workspace, self.results = workspace, {}

    def __call__(self, case, *arguments, **options):
        assert case not in self.results, case
        self.results[case] = getattr(self.workspace, case.partition(":")[0])(*arguments, **options)
        return self.results[case]


def _rounds(call):
    d = call("create_deliberation", TOWN["topic"])["deliberation_id"]
    call("add_voters", d, [{"name": voter["name"], "opinion": "Mine."} for voter in TOWN["voters"]])
    call("add_statements", d, TOWN["statements"])
    call("get_deliberation: before any answer", d)
    ballots = [{"voter_id": voter["name"], "ranking": voter["ranking"]} for voter in TOWN["voters"]]
    ballots[0] = {"voter_id": "v1", "ratings": {"s1": 5, "s2": 4, "s3": 3, "s4": 2, "s5": 1}}
    ballots[1] = {"voter_id": "v2", "pairs": ["s1>s2", "s2>s3", "s3>s4", {"better": "s4", "worse": "s5", "tie": True}]}
    call("submit_preferences", d, ballots, source="person")
    call("score_statements", d)
    call("score_statements: a page", d, limit=2)
    call("select_statement: an estimate", d, estimate_only=True)
    call("select_statement: a preview", d, "schulze", preview=True)
    call("select_statement: another mass", d, mass="uniform")
    call("select_statement", d)
    call("submit_preferences: a critique", d, [{"voter_id": "v7", "critique": "Too many cars."}])
    call("get_deliberation: with a winner", d)
    call("explain_statement", d)
    call("try_statements: a guess", d, ["New"], guesses=[{"voter_id": k, "places": [2]} for k in range(1, 10)])
    call("next_round", d, keep=["s1"])
    call("add_statements: a revision", d, ["A park, with parking underneath."])
    again = [{"voter_id": k, "ranking": ["s6", "s3", "s1"]} for k in range(1, 11)]
    call("submit_preferences: round 2", d, again)
    call("select_statement: round 2", d)
    call("add_statements: a late one", d, ["A late one."])
    call("score_statements: with answers missing", d)
    call("merge_statements", d, ["s6", "s7"])
    call("get_deliberation: merged statements", d, "statements")
    call("merge_statements: undoing", d, ["s6"], undo=True)
    call("ballot_links", d, limit=2)
    call("ballot_links: revoking", d, revoke=True)
    call("withdraw", d, voter_ids=["v2"], statement_ids=["s1"])
    call("withdraw: restoring", d, statement_ids=["s1"], restore=True)
    for view in ("summary", "statements", "voters", "ballots", "critiques", "rounds", "transcript"):
        call(f"get_deliberation: {view}", d, view)
    call("get_deliberation: a page", d, "voters", limit=1)
    call("export_report", d, round=1)
    call("export_report: in pages", d, "html")
    call("export_report: to a file", d, "json", path="export.json")
    call("import_file: an export", "export.json")
    call("list_deliberations", limit=1)


def _runs(call):
    d = call("find_common_ground: no ballots", "T", ["a", "b", "c"], ["One", "Two", "Three"])["deliberation_id"]
    call("plan_run", 0.3, 0.1, deliberation_id=d)
    call("plan_run: a budget", budget=100)
    call("start_run: an estimate", d, estimate_only=True)
    sampled = call("start_run: sampled", d, epsilon=0.3, delta=0.1)
    call("withdraw: a run", d, run_id=sampled["run_id"])
    first = call("start_run", d)
    call("answer_query", first["query_id"], "s3")
    call("get_deliberation: during a run", d)
    step = call("undo_answer", first["query_id"])
    call("next_query", step["run_id"])
    while step["status"] == "asking":
        asked, step = step, call.workspace.answer_query(step["query_id"], max(step["statement_ids"]))
    call("answer_query: the last", asked["query_id"], max(asked["statement_ids"]))
    call("get_deliberation: after a run", d)
    call("get_deliberation: a run's transcript", d, "transcript")
    call("add_voters: a latecomer", d, ["Four"])
    call("next_query: after a change", step["run_id"])
    call("delete_deliberation", d)


def _polls(call):
    ranks = two_camps(12, 6)
    d = set_up(call.workspace, ranks)
    predicted = [{"voter_id": k, "ranking": [f"s{j + 1}" for j in row.argsort()]} for k, row in enumerate(ranks, 1)]
    call.workspace.submit_preferences(d, predicted, source="model")
    poll = call("start_poll", d, 4, 2)["poll_id"]
    call("manage_poll: too early", poll)
    question = call("poll_questions", poll, ["v1"])["questions"][0]["question_id"]
    call("answer_poll", poll, [{"question_id": question, "rating": 3}])
    call("undo_answer: in a poll", question)
    call("get_deliberation: during a poll", d)
    present = [f"v{k}" for k in range(1, 11)]
    answer_all(call.workspace, poll, ranks, present)
    call("manage_poll", poll)
    worst = f"s{vc.critical_epsilons(vc.Profile.from_ranks(ranks)).argmax() + 1}"
    call.workspace.manage_poll(poll, "confirm", statement_id=worst)
    answer_all(call.workspace, poll, ranks, present)
    call("manage_poll: refuted", poll)
    call("manage_poll: confirming", poll, "confirm")
    answer_all(call.workspace, poll, ranks, present)
    call("manage_poll: closing", poll, "close")
    call("get_deliberation: after a poll", d)


def _hosting(call):
    ws = call.workspace
    d = ws.create_deliberation("Hosted")["deliberation_id"]
    ws.add_statements(d, ["Open the library late on two evenings"])
    link = call("ballot_links: to join", d, kind="join", cap=30)["join_url"]
    call("ballot_links: the organiser's", d, kind="organiser")
    for text in ("Open the library late on two evenings, please", "A typo", "Rude", "Later"):
        propose_by_link(ws, link, text)
    call("ballot_links: as CSV", d, csv=True)
    call("ballot_links: to a file", d, path="links.csv")
    call("moderate: listing", d)
    call("moderate", d, approve=["pr2"], reject=["pr3"], merge=["pr1"], into="s1", deadline="2h")
    call("get_deliberation: hosted", d)


def _files(call):
    d = call("import_file", SURVEY)["deliberation_id"]
    call("get_deliberation: imported", d)
    call("import_file: a preview", SURVEY, preview=True)
    call("import_file: a preview of a refusal", content=UNSETTLED, preview=True)
    call("import_file: a preview of bad lines", content="A > B\nB >", preview=True)
    call("find_common_ground", "T", TOWN["statements"], TOWN["voters"] * 4)
    call("find_common_ground: with answers missing", "T", **SPARSE)
    call("evaluate_rules", deliberation_ids=[d], paths=[str(DEMO)], rules=["borda"], sample="4x3")
    call("evaluate_rules: an estimate", deliberation_ids=[d], estimate_only=True)
    for form in ("csv", "plot"):
        call(f"evaluate_rules: {form}", deliberation_ids=[d], rules=["borda"], format=form)


def _model(call):
    call("find_common_ground: an estimate", "T", estimate_only=True)
    d = call("find_common_ground: by a model", "T", panel=3, count=4)["deliberation_id"]
    call("add_voters: a panel", d, panel=2)
    call("sample_statements: an estimate", d, 2, estimate_only=True)
    call("sample_statements", d, 2)
    stopped = call("elicit_preferences: at its budget", d, max_calls=1)
    call("manage_job: status", stopped["job_id"], "status")
    call("manage_job: resuming", stopped["job_id"], "resume")
    call("elicit_preferences", d, "agreement")
    call("elicit_preferences: opinions", d, "opinion")
    call("elicit_preferences: nothing to ask", d, "opinion")
    call("try_statements", d, ["New", "s1"])
    call("try_statements: an audit", d, ["New"], audit=4)
    call("select_statement: by a model", d, "synthesize")
    call("evaluate_rules: by a model", deliberation_ids=[d], rules=["select"])
    for view in ("summary", "statements", "voters", "transcript"):
        call(f"get_deliberation: simulated {view}", d, view)
    call("mediate: an estimate", d, estimate_only=True)
    call("mediate", d, 1, 2)
    fresh = call.workspace.create_deliberation("Drawn")["deliberation_id"]
    call.workspace.add_voters(fresh, panel=2)
    step = call("start_run: drawn", fresh, epsilon=0.6, delta=0.3, draw="persona")
    call("elicit_preferences: a step of a run", fresh, run_id=step["run_id"], steps=1)
    call("elicit_preferences: a run", fresh, run_id=step["run_id"])


def _mediating(call):
    d = set_up(call.workspace, two_camps(3, 3), ballots=True)
    call.workspace.select_statement(d)
    brief = call("mediate: a brief", d, 1)["brief"]
    judged = {"accept": [90, 90, 10], "objection": "Too dear."}
    draft = {"text": "New", "based_on": brief["improve"][0]["id"], "change": "Cheaper.", **judged}
    call("find_common_ground: mediating", "T", voters=[{"opinion": "Mine."}], mediate=True)
    call("mediate: by the caller", d, reply=[draft, *({"id": each["id"], **judged} for each in brief["judge"])])


def tool_results(mock):
    """By case. Writes to the working directory."""
    model = vc.Model("mock", mock.url, concurrency=1, input_price=1, output_price=2)
    with vc.Workspace("tools.db", model=model) as simulating, vc.Workspace("tools.db", model=None) as plain:
        call = Tour(plain)
        for part in (_rounds, _runs, _files, _polls, _hosting, _mediating):
            part(call)
        call.workspace = simulating
        _model(call)
    return call.results


def command_results(mock):
    """By command line. Writes to the working directory."""
    files = {"sparse.json": json.dumps(SPARSE), "experiment.toml": EXPERIMENT, "unsettled.csv": UNSETTLED}
    for name, text in files.items():
        with open(name, "w") as file:
            file.write(text)
    lines = [
        "score DEMO",
        "score sparse.json",
        "find DEMO",
        "find sparse.json",
        "inspect DEMO",
        "inspect unsettled.csv",
        "import DEMO",
        "links d1",
        "links d1 --revoke",
        "list",
        "ask T --estimate",
        "ask T --panel 3 --count 4",
        "job j1",
        "find DEMO --rule select",
        "evaluate DEMO --sample 4x3 --rules borda",
        "experiment experiment.toml --estimate",
        "experiment experiment.toml",
        "evaluate DEMO --sample 4x3 --rules borda,irv --compare borda,irv",
        "check-stand-in DEMO --voters 3",
        "check-insertion DEMO --voters 2 --statements 2",
        "mediate d1 --steps 1 --drafts 1",
    ]
    organising = [
        "import DEMO --source person",
        "links d1 --join --cap 30",
        "links d1 --organiser",
        "links d1 --csv commands.csv",
        "poll d1",
        "deadline d1 2h",
        "status d1 --leader",
        "status d1 statements",
        "proposals d1",
        "confirm d1",
        "reopen d1",
        "announce d1",
        "select d1",
        "next-round d1 --add Revised",
        "mend d1 Revised Revised.",
        "add d1 One Two",
        "merge d1 One Two",
        "withdraw d1 One --voter v1",
    ]
    # Voters who all rank alike, so that the results hold the warning of degeneracy.
    place = mock.place
    mock.place = lambda voter, text: place({}, text)
    results = {}
    for database, commands in (("commands.db", lines), ("organising.db", organising)):
        with patch.dict(os.environ, mock.env | {"VETOCORE_DB": database, "VETOCORE_CONCURRENCY": "1"}):
            for line in commands:
                results[line] = run(*[DEMO if word == "DEMO" else word for word in line.split()], "--json")
    return results


def key_paths(value, path=""):
    """Each place in a result with the JSON type found there, such as "winner.objection.voter_ids[]: string"."""
    if isinstance(value, dict):
        return {found for key, item in value.items() for found in key_paths(item, f"{path}.{key}".lstrip("."))}
    if isinstance(value, list | tuple):
        return {f"{path}: array"}.union(*(key_paths(item, f"{path}[]") for item in value))
    kinds = {bool: "boolean", int: "number", float: "number", str: "string", type(None): "null"}
    return {f"{path}: {kinds[type(value)]}"}


def result_keys():
    with MockModel() as mock, tempfile.TemporaryDirectory() as folder, chdir(folder):
        found = {"tools": tool_results(mock), "commands": command_results(mock)}
    return {kind: {case: sorted(key_paths(result)) for case, result in cases.items()} for kind, cases in found.items()}
