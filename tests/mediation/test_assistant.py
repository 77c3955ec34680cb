"""`mediate` with no model, where the caller writes and judges."""

import pytest
from world import World

import vetocore
from vetocore import VetocoreError


def answer(step, accept=lambda text, audience: 85):
    brief = step["brief"]
    texts = {each["id"]: each["text"] for each in brief.get("improve", []) + brief.get("judge", []) if "text" in each}

    def judged(text):
        return {"accept": [accept(text, audience) for audience in brief["audiences"]], "objection": "Too dear"}

    drafts = [
        {"text": text, "change": "More shade.", **judged(text)} for text in (f"D{step['step']}.{k}" for k in (1, 2))
    ]
    return drafts + [{"id": each["id"], **judged(texts[each["id"]])} for each in brief.get("judge", [])]


def finish(ws, step, accept):
    calls = 0
    while step["status"] == "needs_input":
        step, calls = ws.mediate(step["deliberation_id"], reply=answer(step, accept)), calls + 1
    return step, calls


@pytest.mark.parametrize(("share", "replies", "verdict"), [(85, 2, "common_ground"), (20, 3, "rejected")])
def test_pasted_opinions_become_a_message_within_six_calls(ws, gather, share, replies, verdict):
    d = gather(ws, World(5), rated=False)  # Two calls.
    result, calls = finish(ws, ws.mediate(d), lambda text, audience: share)
    assert (calls, result["verdict"], result["predicted"]) == (replies, verdict, True)
    assert result["finalists"][0]["text"] in result["message"] and "judged its own drafts" in str(result["notes"])


def test_it_counts_the_people_left_out_and_names_them_only_to_the_facilitator(ws, gather):
    d = gather(ws, World(5), rated=False)
    result, _ = finish(ws, ws.mediate(d), lambda text, audience: 20 if audience["name"] == "v5" else 90)
    assert result["verdict"] == "divided" and "1 of 5 people" in result["summary"] and "Too dear" in result["summary"]
    assert result["disagreements"][0]["rejected_by"] == ["Name 4"] and "Name" not in result["summary"]


def test_the_assistant_is_checked_on_statements_whose_ratings_its_brief_leaves_out(ws, gather):
    world = World(40)
    step = ws.mediate(gather(ws, world))
    hidden = [each["text"] for each in step["brief"]["judge"]]
    assert len(hidden) == 3 and not any(text in str(step["brief"]["audiences"]) for text in hidden)
    result, _ = finish(ws, step, lambda text, audience: 100)
    assert not result["judge_check"]["passed"] and result["verdict"] == "unknown"


def test_it_goes_on_in_another_process_and_a_repeat_changes_nothing(ws, gather):
    d = gather(ws, World(5), rated=False)
    first = ws.mediate(d, language="fr")
    second = ws.mediate(d, reply=answer(first))
    with vetocore.Workspace(ws.db.path, model=None) as other:
        assert other.mediate(d, reply=answer(first)) == other.mediate(d) == second
        done = other.mediate(d, reply=answer(second))
    assert ws.mediate(d, reply=answer(second))["finalists"] == done["finalists"] and ws.profile(d).statement_count == 3
    assert "Pouvez-vous" in done["message"]


def test_a_draft_that_it_finds_faulty_is_dropped(ws, gather):
    d = gather(ws, World(5), rated=False)
    second = ws.mediate(d, 2, 2, reply=answer(ws.mediate(d, 2, 2)))
    reply = [{**entry, "fault": "vague"} if "id" in entry else entry for entry in answer(second)]
    assert {each["text"] for each in ws.mediate(d, reply=reply)["finalists"]} == {"D2.1", "D2.2"}


@pytest.mark.parametrize(
    ("reply", "error"),
    [
        ([{"text": "A"}], "a percentage for each of v1, v2, in that order"),
        ([{"text": "A", "accept": [0.8, 0.9]}], "from 0 to 100"),
        ([{"text": "A", "accept": [80, 101]}], "less than or equal to 100"),
        ([{"id": "t9.1", "accept": [80, 80]}], "no text 't9.1'"),
        ([{"accept": [80, 80]}], "a new `text`, or the `id`"),
        ([{"text": "I'm sorry, but I can't help with that", "accept": [80, 80]}], "is a refusal"),
    ],
)
def test_a_bad_reply_is_explained_and_loses_nothing(ws, gather, reply, error):
    d = gather(ws, World(2), rated=False)
    step = ws.mediate(d)
    with pytest.raises(VetocoreError, match=error):
        ws.mediate(d, reply=reply)
    assert ws.mediate(d) == step


def test_a_reply_must_judge_all_that_it_was_asked_to(ws, gather):
    d = gather(ws, World(2), rated=False)
    with pytest.raises(VetocoreError, match="No brief"):
        ws.mediate(d, reply=[{"text": "A", "accept": [80, 80]}])
    second = ws.mediate(d, reply=answer(ws.mediate(d)))
    with pytest.raises(VetocoreError, match=r"lacks t2\.2"):
        ws.mediate(d, reply=answer(second)[:-1])
