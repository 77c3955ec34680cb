"""An organiser's tasks on long lists. Each prepares a workspace for a size, and returns the work to measure."""

from hashlib import sha256

from vetocore.cli.paging import all_pages


def _texts(size):
    return [f"Proposal {sha256(str(k).encode()).hexdigest()[:24]}" for k in range(size)]


def _with_voters(ws, size):
    d = ws.create_deliberation("A topic")["deliberation_id"]
    ws.add_voters(d, [{"name": f"Person {k}", "opinion": "An opinion"} for k in range(size)])
    return d


def approve_proposals(ws, size):
    d = _with_voters(ws, size)
    with ws.db.write() as tx:
        for voter, text in enumerate(_texts(size), 1):
            tx.proposals.add(int(d[1:]), 1, voter, text, None)
    return lambda: ws.moderate(d, approve=[f"pr{k + 1}" for k in range(size)])["approved"]


def list_voters(ws, size):
    d = _with_voters(ws, size)
    return lambda: all_pages("voters", lambda offset: ws.get_deliberation(d, "voters", offset=offset))["voters"]


def list_statements(ws, size):
    d, view = _with_voters(ws, 1), "statements"
    ws.add_statements(d, _texts(size))
    return lambda: all_pages(view, lambda offset: ws.get_deliberation(d, view, offset=offset))[view]


def issue_links(ws, size):
    d = _with_voters(ws, size)
    return lambda: all_pages("links", lambda offset: ws.ballot_links(d, offset=offset))["links"]


TASKS = {
    task.__name__.replace("_", " "): task for task in (approve_proposals, list_voters, list_statements, issue_links)
}
