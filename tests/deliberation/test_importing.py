import json

from support import answer_all, finish, set_up, two_camps

import vetocore as vc
from vetocore.deliberation.exchange import storing

PREFLIB = """# TITLE: {title}
# NUMBER ALTERNATIVES: 2
# ALTERNATIVE NAME 1: A
# ALTERNATIVE NAME 2: B
3: 1,2
0: 2,1
"""


def test_a_long_topic_and_name_are_kept_whole(ws):
    topic, name = "é" * 1_000, "n" * 400
    document = {"topic": topic, "statements": ["a", "b"], "voters": [{"name": name, "ranking": ["a"]}]}
    imported = ws.import_file(content=json.dumps(document))
    profile = ws.profile(imported["deliberation_id"])
    assert (profile.topic, profile.names, imported["notes"]) == (topic, (name,), [])


def test_a_title_or_name_past_the_limit_is_cut_with_a_note(ws):
    for content, note in [
        (PREFLIB.format(title="€" * 1_000), "Cut to the limit of 2,000 bytes: 1 title."),
        (f"Name,A,B\n{'€' * 200},1st,2nd\n", "Cut to the limit of 400 bytes: 1 name."),
    ]:
        imported = ws.import_file(content=content)
        assert imported["notes"] == [note]
        assert ws.import_file(content=ws.export(imported["deliberation_id"]))["notes"] == []


def test_a_ballot_with_a_count_of_0_survives_an_export(ws):
    export = ws.export(ws.import_file(content=PREFLIB.format(title="T"))["deliberation_id"])
    copy = ws.import_file(content=export)["deliberation_id"]
    assert ws.export(copy) == export and ws.profile(copy).counts == (3, 0)
    assert ws.select_statement(copy)["winner"]["text"] == "A" and ws.evaluate_rules(
        deliberation_ids=[copy], sample="2x2"
    )


def busy_group(ws):
    """One with rows in the tables whose ids belong to the database."""
    ranks = two_camps(4, 5)
    d = set_up(ws, ranks)
    finish(ws, ws.start_run(d), ranks)
    ws.next_round(d, keep=["s1", "s2", "s3"])
    answer_all(ws, ws.start_poll(d)["poll_id"], ranks, ["v1", "v2"])
    return d


def test_an_import_takes_ids_that_were_never_used(ws):
    export = ws.export(busy_group(ws))
    ws.delete_deliberation(busy_group(ws))
    imported = ws.import_file(content=export)
    assert imported["deliberation_id"] == "d3" and "Poll p3 is open" in imported["next_step"]
    assert ws.export("d3") == ws.export("d1") == export and ws.next_query("r3")["status"] == "done"
    with ws.db.read() as tx:
        assert tx.connection.execute("PRAGMA foreign_key_check").fetchall() == []
        shown = "SELECT statement, times FROM poll_showings WHERE poll = ?"
        assert tx.connection.execute(shown, [3]).fetchall() == tx.connection.execute(shown, [1]).fetchall() != []
    assert busy_group(ws) == "d4"


def test_others_can_write_while_an_import_is_built_and_checked(ws, monkeypatch):
    export, check = ws.export(busy_group(ws)), storing.show_everything
    monkeypatch.setattr("vetocore.store.database.BUSY_SECONDS", 0.1)

    def write_meanwhile(*arguments):
        with vc.Workspace(ws.db.path, model=None) as other:
            assert other.create_deliberation("Meanwhile")["deliberation_id"] == "d2"
        check(*arguments)

    monkeypatch.setattr(storing, "show_everything", write_meanwhile)
    assert ws.import_file(content=export)["deliberation_id"] == "d3" and ws.export("d3") == export
