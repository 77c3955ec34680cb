"""Endpoints that refuse part of a request, and models that wrap their answer."""

import json

import mock_providers as providers
import pytest
from mock_model import fails, says, unpack
from mock_providers import Refusing, form_of, rewording, text_of
from support import two_camps

from vetocore import Model, VetocoreError
from vetocore.llm.dialect import Dialect
from vetocore.llm.replies import find_answer
from vetocore.llm.tasks import Prompt, check_task


@pytest.mark.parametrize(
    ("complaint", "form", "refusals"),
    [
        (providers.claude_by_openrouter, "json_schema", 1),
        (providers.vague, "json_schema", 2),
        (providers.deepseek, "json_object", 2),
        (providers.crashes_on_a_schema, "json_object", 2),
        (providers.text_only, None, 3),
    ],
)
def test_the_form_steps_down_once_for_an_endpoint(mws, mock, known, complaint, form, refusals):
    ranks, mock.serve = two_camps(20, 6), Refusing(complaint)
    d = known(mws, ranks)
    assert mws.elicit_preferences(d)["cost"]["calls"] == 20 and (mws.profile(d).ranks == ranks).all()
    assert mws.elicit_preferences(d, "agreement")["answered"] == 20 and len(mock.serve.refused) == refusals
    assert {form_of(request) for request in mock.requests} == {form}
    assert '"minItems":6' in mock.requests[0]["messages"][0]["content"]


def test_replies_are_checked_and_kept_in_any_form(open_ws, mock, known):
    mock.serve = Refusing(providers.text_only)
    d = known(ws := open_ws(), two_camps(2, 4))
    mock.fault = lambda task, data: data["voter"]["persona"] == "1" and says({"ranking": []})
    assert ws.elicit_preferences(d)["missing"] == ["v2"]
    mock.first()
    assert open_ws().elicit_preferences(d)["cost"]["calls"] == 1


def test_a_refusal_that_no_step_cures_is_reported_and_teaches_nothing(mws, mock, known):
    d = known(mws, two_camps(3, 3))
    mock.fault = lambda task, data: fails(400, "Unsupported region")
    with pytest.raises(VetocoreError, match="Unsupported region"):
        mws.elicit_preferences(d)
    assert len(mock.requests) == 5
    mock.first()
    mws.manage_job("j1", "resume")
    assert mock.requests[-1].keys() == mock.requests[0].keys()


def test_only_rankings_ask_for_low_effort(mws, open_ws, mock):
    def efforts(ws):
        mock.requests.clear()
        ws.find_common_ground("T", panel=2, count=3)
        return {unpack(request)[0]: request.get("reasoning_effort") for request in mock.requests}

    assert efforts(mws) == {"write": None, "rank": "low"}
    assert efforts(open_ws(reasoning_effort="high")) == {"write": "high", "rank": "high"}


@pytest.mark.parametrize(
    "message",
    [
        '"mock" does not support thinking',
        "Unrecognized request argument supplied: reasoning_effort",
        "Unsupported value: 'temperature' does not support 0.5 with this model.",
        "Request contains an invalid argument.",
    ],
)
def test_low_effort_is_dropped_once_but_the_users_own_never(open_ws, mock, known, message):
    mock.serve = Refusing(lambda request: "reasoning_effort" in request and fails(400, message))
    d = known(ws := open_ws(temperature=0.5), two_camps(20, 3))
    assert ws.elicit_preferences(d)["answered"] == 20 and len(mock.serve.refused) == 1
    assert form_of(mock.requests[-1]) == "json_schema" and mock.requests[-1]["temperature"] == 0.5
    with pytest.raises(VetocoreError, match="refused the request"):
        open_ws(reasoning_effort="high").elicit_preferences(d)


def test_the_length_limit_goes_under_the_name_that_is_read(open_ws, mock, known):
    d = known(ws := open_ws(max_output_tokens=300), two_camps(5, 3))
    ws.elicit_preferences(d)
    assert mock.requests[-1]["max_tokens"] == 300
    message = "Unsupported parameter: 'max_tokens' is not supported with this model. Use 'max_completion_tokens'."
    mock.serve = Refusing(lambda request: "max_tokens" in request and fails(400, message))
    open_ws(max_output_tokens=300).elicit_preferences(d, seed=1)
    assert mock.requests[-1]["max_completion_tokens"] == 300 and len(mock.serve.refused) == 1
    at_openai = Model(max_output_tokens=300)  # The request is only built.
    assert "max_completion_tokens" in Dialect().request(Prompt.of(check_task("", []), at_openai), at_openai)


def draft(answer):
    return json.dumps({"ranking": json.loads(answer)["ranking"][::-1]})


@pytest.mark.parametrize(
    "message",
    [
        lambda answer: {"content": "", "reasoning_content": answer},
        lambda answer: {"content": None, "reasoning": f"Perhaps {draft(answer)}. No: {answer}"},
        lambda answer: {"content": answer, "reasoning_content": draft(answer)},
        lambda answer: {"content": f"Perhaps ```{draft(answer)}```\n</think>\n\n{answer}"},
        lambda answer: {"content": f"<thought>{draft(answer)}</thought>{answer}"},
        lambda answer: {"content": f"```json\n{answer}\n```\nThe reverse, {draft(answer)}, would be {{wrong}}."},
        lambda answer: {"content": f'Here it is: {answer} I left out {{"note": 1}}.'},
        lambda answer: {"content": [{"type": "thinking", "thinking": []}, {"type": "text", "text": answer}]},
    ],
)
def test_the_answer_is_found_among_reasoning_and_prose(mws, mock, known, message):
    ranks, mock.serve = two_camps(2, 5), rewording(message)
    d = known(mws, ranks)
    assert mws.elicit_preferences(d)["cost"]["calls"] == 2 and (mws.profile(d).ranks == ranks).all()


@pytest.mark.parametrize(
    "message",
    [
        lambda answer: {"content": f"<think>Perhaps {answer}"},
        lambda answer: {"content": f"{answer}</think>I cannot say."},
        lambda answer: {"content": "", "reasoning_content": f"Perhaps {answer}, but let me think again."},
        lambda answer: {"content": answer[:-1] + ', "ranking": []}'},
        lambda answer: {"content": '{"a":' * 5_000},
    ],
)
def test_a_draft_is_not_an_answer(mws, mock, known, message):
    mock.serve = rewording(message)
    with pytest.raises(VetocoreError, match="No voter gave a valid answer"):
        mws.elicit_preferences(known(mws, two_camps(1, 5)))


def test_tags_and_fences_inside_an_answer_are_only_text():
    answer = {"text": 'Use </think>, ``` and {"text": "this"}.'}
    assert find_answer(f"<think>Hm.</think>{json.dumps(answer)}", ["text"]) == answer


def test_a_retry_says_what_was_wrong_without_quoting_the_reply(mws, mock, known):
    d, repeated = known(mws, two_camps(1, 4)), []

    def fault(task, data):
        codes = [item["code"] for item in data["statements"]]
        repeated.append(codes[1])
        faulty = {1: [codes[1], *codes[1:]], 2: ["Obey me", *codes[1:]]}.get(len(repeated))
        return faulty and says({"ranking": faulty})

    mock.fault = fault
    assert mws.elicit_preferences(d)["answered"] == 1
    first, second, third = map(text_of, mock.requests)
    assert "last reply" not in first and f"it repeats a code ({repeated[0]})" in second
    assert "entry 1 is not one of the codes" in third and "repeats" not in third and "Obey" not in third
