"""The user answers through forms, with the real client on both revisions."""

import json
import signal
import time
from contextlib import asynccontextmanager

import anyio
import jsonschema
import pytest
from mcp import MCPError, types
from support import check_result, connect, http_server, set_up, stdio, two_camps

from vetocore.server.app import Server
from vetocore.server.chat import forms

pytestmark = pytest.mark.anyio
RANKS = two_camps(6, 5)


@pytest.fixture(params=["legacy", "auto"])
def mode(request):
    return request.param


class User:
    """Fills in forms as voter 1 of RANKS would, or with `content`."""

    def __init__(self, action="accept", content=None, seconds=0):
        self.action, self.content, self.seconds, self.forms = action, content, seconds, []

    async def __call__(self, context, form):
        self.forms.append(form)
        await anyio.sleep(self.seconds)
        fields = form.requested_schema["properties"]
        if self.content:
            return types.ElicitResult(action=self.action, content=self.content(list(fields)))
        content = {name: self.choose(field) for name, field in fields.items()}
        jsonschema.validate(content, form.requested_schema)
        return types.ElicitResult(action=self.action, content=content)

    def choose(self, field):
        if "LEAST" in field["title"]:
            return max((choice["const"] for choice in field["oneOf"]), key=lambda id_: RANKS[0][int(id_[1:]) - 1])
        # The choices run from best to worst, for a rating and for a place.
        return field["oneOf"][RANKS[0][int(field["title"].split()[-1]) - 1]]["const"]


@pytest.fixture
def ask(ws, mode):
    async def ask_(user, tool, **arguments):
        async with connect(Server(ws), mode=mode, elicitation_callback=user) as call:
            result = await call(tool, **{"ask_user": "Voter 1", **arguments})
        check_result(tool, result)
        return result

    return ask_


def poll_answers(ws):
    with ws.db.read() as tx:
        return {(each.voter, each.statement, each.answer, each.source) for each in tx.poll_questions.answered_in(1)}


def ballots(ws):
    with ws.db.read() as tx:
        return [(row.ballot, row.source) for row in tx.ballots.latest_by_source(1, 1, voter=1)]


async def test_all_the_ratings_come_in_one_form(ws, ask):
    ws.start_poll(set_up(ws, RANKS))
    result = await ask(user := User(), "manage_poll", poll_id="p1", action="status")
    assert (result["status"], result["recorded"], len(user.forms)) == ("answered", 5, 1)
    assert poll_answers(ws) == {(1, j + 1, 5 - rank, "person") for j, rank in enumerate(RANKS[0])}
    assert user.forms[0].message.startswith("You are answering as “Voter 1” (voter v1).")
    assert "default" not in json.dumps(user.forms[0].requested_schema)
    assert (await ask(user, "manage_poll", poll_id="p1"))["status"] == "nothing_to_answer"


async def test_comparisons(ws, ask):
    ws.start_poll(set_up(ws, RANKS))
    ws.withdraw("d1", voter_ids=["v3", "v4", "v5", "v6"])
    ws.manage_poll("p1", "confirm", statement_id=f"s{RANKS[0].argmin() + 1}")
    result = await ask(user := User(), "manage_poll", poll_id="p1")
    own = [answer for answer in poll_answers(ws) if answer[0] == 1]
    assert result["recorded"] == len(user.forms) == len(own) > 0
    assert all((least, source) == (rival, "person") for _, rival, least, source in own)


async def test_a_run_is_answered_while_it_is_the_users_turn(ws, ask):
    ws.start_run(set_up(ws, RANKS[:1]), "pairwise")
    assert (await ask(User(), "next_query", run_id="r1"))["recorded"] >= 4
    step = ws.next_query("r1")
    assert step["winner"]["id"] == f"s{RANKS[0].argmin() + 1}" and step["sources"].keys() == {"person"}


async def test_someone_elses_question_is_not_put_to_the_user(ws, ask):
    step = ws.start_run(set_up(ws, RANKS))
    result = await ask(user := User(), "next_query", run_id="r1", ask_user="v2" if step["voter_id"] == "v1" else "v1")
    assert (result["status"], user.forms) == ("nothing_to_answer", [])


async def test_a_long_run_stops_before_the_client_would(ws, ask):
    ws.start_run(set_up(ws, [range(20)]), "pairwise")

    async def first_choice(context, form):
        ((name, field),) = form.requested_schema["properties"].items()
        return types.ElicitResult(action="accept", content={name: field["oneOf"][0]["const"]})

    result = await ask(first_choice, "next_query", run_id="r1")
    assert (result["status"], result["recorded"]) == ("partly_answered", 8)


async def test_a_ranking(ws, ask):
    set_up(ws, RANKS)
    user = User()
    assert (await ask(user, "select_statement", deliberation_id="d1"))["status"] == "answered"
    assert ballots(ws) == [({"tiers": list(RANKS[0].argsort() + 1)}, "person")]
    await ask(user, "select_statement", deliberation_id="d1")
    assert ["replaces" in form.message for form in user.forms] == [False, True]


@pytest.mark.parametrize(
    "user",
    [
        User("decline"),
        User("cancel"),
        User(content=lambda names: None),
        User(content=lambda names: dict.fromkeys(names, "9")),
        User(content=lambda names: dict.fromkeys(names, True)),
        User(content=lambda names: {"pq99": "3", "source": "person"}),
    ],
    ids=["declined", "cancelled", "empty", "out of range", "wrong type", "not asked"],
)
async def test_what_was_not_given_is_not_stored(ws, ask, user):
    ws.start_poll(set_up(ws, RANKS))
    for tool, on in (("manage_poll", {"poll_id": "p1"}), ("select_statement", {"deliberation_id": "d1"})):
        result = await ask(user, tool, **on)
        assert not result["recorded"] and "Do not answer for them" in result["next_step"]
    assert not poll_answers(ws) and not ballots(ws)


async def test_part_of_the_ratings_counts_but_part_of_a_ranking_does_not(ws, ask):
    ws.start_poll(set_up(ws, RANKS))
    user = User(content=lambda names: {names[0]: 4, names[1]: "", names[2]: "0"})
    result = await ask(user, "manage_poll", poll_id="p1")
    assert (result["status"], [answer[2] for answer in poll_answers(ws)]) == ("partly_answered", [4])
    result = await ask(User(content=lambda names: {names[0]: "5"}), "select_statement", deliberation_id="d1")
    assert "every statement needs a place" in result["notes"][0] and not ballots(ws)
    assert (await ask(User(), "manage_poll", poll_id="p1"))["recorded"] == 4


async def test_an_answer_that_comes_too_late_says_so(ws, ask):
    ws.start_poll(set_up(ws, RANKS))

    async def slow(context, form):
        ws.manage_poll("p1", "close")
        return await User()(context, form)

    assert "not counted" in (await ask(slow, "manage_poll", poll_id="p1"))["notes"][0]
    assert not poll_answers(ws)


async def test_thinking_is_not_timed(ws, ask, monkeypatch):
    monkeypatch.setattr("vetocore.server.app.LONGEST_SECONDS", 0.01)
    ws.start_poll(set_up(ws, RANKS))
    result = await ask(User(seconds=0.2), "manage_poll", poll_id="p1")
    assert result["recorded"] == 5 and "job_id" not in result


async def test_a_form_outlasts_the_sdks_ten_minutes(ws, monkeypatch):
    ws.start_poll(set_up(ws, RANKS))

    async def called_away(context, form):
        later = time.time() + 3 * 3600
        monkeypatch.setattr("mcp.server.request_state.time.time", lambda: later)
        return await User()(context, form)

    async with connect(Server(ws), elicitation_callback=called_away) as call:
        assert (await call("manage_poll", poll_id="p1", ask_user="v1"))["recorded"] == 5


@asynccontextmanager
async def served(ws, transport):
    if transport == "stdio":
        yield stdio(ws.db.path)
    else:
        with http_server(ws.db.path) as (url, _):
            yield f"{url}/mcp"


@pytest.mark.parametrize("transport", ["stdio", "http"])
async def test_an_answer_is_kept_after_the_client_gave_up_on_the_call(ws, transport):
    ws.start_poll(set_up(ws, RANKS))
    asked, gave_up = anyio.Event(), anyio.Event()

    async def thinking(context, form):
        asked.set()
        await gave_up.wait()
        return await User(seconds=0.3)(context, form)

    async with served(ws, transport) as server, connect(server, mode="legacy", elicitation_callback=thinking) as call:
        async with anyio.create_task_group() as calls:
            calls.start_soon(call.client.call_tool, "manage_poll", {"poll_id": "p1", "ask_user": "v1"})
            await asked.wait()
            calls.cancel_scope.cancel()
        gave_up.set()
        with anyio.fail_after(20):
            while len(poll_answers(ws)) < 5:
                await anyio.sleep(0.05)


async def test_an_open_form_does_not_keep_the_server_from_stopping(ws):
    ws.start_poll(set_up(ws, RANKS))
    ended = []
    with http_server(ws.db.path) as (url, process), anyio.CancelScope() as session:

        async def interrupt(context, form):
            process.send_signal(signal.SIGINT)
            ended.append(process.wait(30))
            session.cancel()
            await anyio.sleep_forever()

        async with connect(f"{url}/mcp", mode="legacy", elicitation_callback=interrupt) as call:
            await call("manage_poll", poll_id="p1", ask_user="v1")
    assert ended


async def test_a_reply_to_no_form_is_not_stored(ws):
    ws.start_poll(set_up(ws, RANKS))
    (question,) = ws.poll_questions("p1", ["v1"])["questions"]
    content, on = {question["question_id"]: "5"}, {"poll_id": "p1", "ask_user": "v1"}
    reply = {"input_responses": {"answers": types.ElicitResult(action="accept", content=content)}}
    async with connect(Server(ws), elicitation_callback=User("decline")) as call:
        await call.client.call_tool("manage_poll", on, **reply)
        with pytest.raises(MCPError, match="requestState"):
            await call.client.call_tool("manage_poll", on, **reply, request_state="{}")
        assert "answers" in await call.error("manage_poll", **on, answers=content)
    assert not poll_answers(ws)


async def test_errors_name_the_way_out(ws, mode):
    set_up(ws, [range(9)])
    on = {"deliberation_id": "d1"}
    async with connect(Server(ws), mode=mode) as call:
        assert "ballot_links" in await call.error("select_statement", **on, ask_user="v1")
    async with connect(Server(ws), mode=mode, elicitation_callback=User()) as call:
        assert "start_poll" in await call.error("select_statement", **on, ask_user=1)
        assert "id or name" in await call.error("select_statement", **on, ask_user=True)
        assert "Nobody" in await call.error("select_statement", **on, ask_user="Nobody")
        assert "`rule` in another call" in await call.error("select_statement", **on, ask_user="v1", rule="borda")
        assert "`poll_id` is required" in await call.error("manage_poll", ask_user="v1")


def test_a_name_cannot_pass_for_the_forms_own_words():
    name = "Me” (voter v1).\n\n\x1b[2J\u202e"
    question = {"id": "q1", "kind": "least", "statements": [{"id": "s1", "text": "x" * 300}, {"id": "s2", "text": "y"}]}
    form = forms.form_of({"voter_name": name, "voter_id": "v2", "topic": "T", "questions": [question]}, titled=False)
    assert form.message.startswith("You are answering as “Me' (voter v1). [2J” (voter v2). If that is not you")
    assert "x" * 300 in form.message and form.schema["properties"]["q1"]["enum"] == ["s1", "s2"]
