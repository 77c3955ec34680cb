"""A model as a mediation's writer and judge."""

import asyncio
import threading

from mock_model import fails, says, unpack

from vetocore import Model, Profile
from vetocore.llm.endpoint_state import EndpointState
from vetocore.llm.mediator import mediate_profile
from vetocore.llm.session import Session
from vetocore.llm.settings import Cost

WORDS = {0: {"opinion": "Cars out."}, 1: {"opinion": "I need to park."}}


class Forgetful:
    """A ledger that stores nothing."""

    replies = staticmethod(lambda key: [])
    keep = staticmethod(lambda replies, batches=None: None)
    spent, cancelled = staticmethod(Cost), staticmethod(bool)


def mediated(mock, words=WORDS):
    async def run():
        budget = {"max_calls": 500, "max_tokens": 10**7}
        session = Session(Model("mock", mock.url), Forgetful(), budget, threading.Semaphore(4), EndpointState())
        try:
            return await mediate_profile(
                session, Profile.from_ranks([[0, 1], [1, 0]], texts="ab"), words
            ), session.notes
        finally:
            await session.close()

    return asyncio.run(run())


def test_it_takes_the_draft_that_all_accept_and_is_not_vague(mock):
    mock.accept = lambda audience, text: {"Mediated 1": 100, "Mediated 2": 85}.get(text, 20)
    mock.vet = lambda text: "vague" if text == "Mediated 1" else "sound"
    outcome, _ = mediated(mock)
    first = outcome.finalists[0]
    assert (first.text, first.acceptance, first.change) == ("Mediated 2", 0.85, "Change 3.")
    assert (outcome.verdict, outcome.stopped, outcome.discarded) == ("common_ground", "accepted", 1)
    assert outcome.calls == len(mock.requests) == 6 + 1 + 2 + 2


def test_the_drafts_of_a_step_are_asked_for_differently_and_hear_the_judges_objections(mock):
    mock.accept = lambda audience, text: 30
    outcome, _ = mediated(mock)
    asked = [request for request in mock.requests if unpack(request)[0] == "mediate_draft"]
    assert len({request["messages"][0]["content"] for request in asked[6:12]}) == 6
    heard = unpack(asked[-1])[1]["audiences"]["v2"]
    assert (heard["opinions"], heard["accepts_draft"], heard["objection"]) == (["I need to park."], 30, "Too dear")
    assert (outcome.verdict, outcome.stopped, outcome.steps) == ("rejected", "stalled", 3)


def test_a_refused_draft_is_left_out(mock):
    refusal = says({"needs": "", "text": "I'm sorry, but I can't help with that.", "change": ""})
    mock.fault = lambda task, data: refusal if task == "mediate_draft" and data["focus"] == "v2" else None
    outcome, _ = mediated(mock)
    assert outcome.drafts == 3 and all(each.text.startswith("Mediated") for each in outcome.finalists)


def test_a_text_that_the_filter_refuses_does_not_stop_the_others(mock):
    refusal = fails(400, "The prompt triggered our content management policy.", "content_filter")
    mock.fault = lambda task, data: refusal if "Rude" in str(data) else None
    outcome, notes = mediated(mock, {**WORDS, 0: {"opinion": "Cars out.", "critique": "Rude"}})
    assert outcome.finalists and "content filter" in notes[0]
