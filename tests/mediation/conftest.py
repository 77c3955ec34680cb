import numpy as np
import pytest

import vetocore


@pytest.fixture
def with_functions(tmp_path):
    """Opens workspaces on one database, with these functions in the model's place."""
    opened = []

    def open_(writer, judge, **settings):
        opened.append(vetocore.Workspace(tmp_path / "w.db", **{"model": None, **settings}, writer=writer, judge=judge))
        return opened[-1]

    yield open_
    for workspace in opened:
        workspace.close()


@pytest.fixture
def rate():
    """Has everyone in a world rate the round's statements truly."""

    def rate_all(ws, d, world):
        profile = ws.profile(d)
        table = np.array([world.ratings(text) for text in profile.texts]).T.tolist()
        ballots = [
            {"voter_id": voter, "ratings": dict(zip(profile.ids, row, strict=True))}
            for voter, row in zip(profile.voter_ids, table, strict=True)
        ]
        ws.submit_preferences(d, ballots, source="person")

    return rate_all


@pytest.fixture
def gather(rate):
    """Makes a deliberation of a world's opinions and, if `rated`, ten of its proposals with everyone's ratings."""

    def set_up(ws, world, rated=True, **settings):
        people = len(world.camp)
        d = ws.create_deliberation("Which plan?", **settings)["deliberation_id"]
        ws.add_voters(d, [{"name": f"Name {i}", "opinion": world.opinion(i)} for i in range(people)], source="person")
        if rated:
            ws.add_statements(d, [world.proposal(i) for i in np.linspace(0, people - 1, 10).astype(int)])
            rate(ws, d, world)
        return d

    return set_up
