import json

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
