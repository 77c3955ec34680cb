"""Prompts that do not fit the model's context, whether or not the server says so."""

import asyncio
import json
import random
import sqlite3
from contextlib import closing

import pytest
from mock_model import fails, unpack
from mock_providers import Cutting, cl100k, counting, limited, o200k, text_of, with_usage
from support import two_camps

import vetocore as vc
from vetocore import VetocoreError
from vetocore.llm.parts import rank_in_parts

SENTENCES = {
    "English": "The council should keep the library open late and pay its staff fairly for those hours. ",
    "Russian": "Городской совет должен продлить часы работы библиотеки и справедливо платить сотрудникам. ",
    "Hindi": "नगर परिषद को पुस्तकालय देर तक खुला रखना चाहिए और कर्मचारियों को उचित वेतन देना चाहिए। ",
    "Chinese": "市议会应当延长图书馆的开放时间并且公平地支付员工的加班费。",
}


def texts(count, tokens, language="English", tokenizer=o200k):
    """Statements of about this many tokens each."""
    sentence = SENTENCES[language]
    return [f"{j} {sentence * max(1, round(tokens / tokenizer(sentence * 10) * 10))}".strip() for j in range(count)]


@pytest.mark.parametrize(
    ("language", "server"),
    [
        ("English", Cutting()),
        ("Chinese", Cutting()),
        ("Hindi", Cutting(count=cl100k)),  # So many tokens a word that the count does not look low.
        ("English", Cutting(kept=4096)),  # Only the instructions are lost.
        ("English", Cutting(context=3333, kept=1668)),
    ],
)
def test_a_cut_prompt_is_noticed_and_the_ranking_goes_in_parts(mws, mock, known, language, server):
    ranks, mock.serve = two_camps(3, 20), server
    d = known(mws, ranks, texts(20, 230, language, server.count))
    result = mws.elicit_preferences(d)
    assert server.cuts and (mws.profile(d).ranks == ranks).all()
    assert "in parts" in result["notes"][1] and "OLLAMA_CONTEXT_LENGTH" in result["notes"][1]
    assert mock.tasks().count("check") == 2 and result["cost"]["calls"] == len(mock.requests)


@pytest.mark.parametrize("language", SENTENCES)
@pytest.mark.parametrize(
    "count",
    [o200k, cl100k, lambda text: 0, lambda text: 100, lambda text: 2048],
    ids=["o200k", "cl100k", "zero", "fixed", "fixed at a context's size"],
)
def test_an_endpoint_that_reads_everything_raises_no_alarm(mws, mock, known, language, count):
    mock.serve = counting(count)
    result = mws.elicit_preferences(known(mws, two_camps(3, 20), texts(20, 200, language)))
    assert mock.tasks().count("rank") == result["answered"] == 3 and len(result["notes"]) == 1
    assert mock.tasks().count("check") <= 2


def test_a_count_that_leaves_out_cached_tokens_raises_no_alarm(mws, mock, known):
    mock.serve = counting(lambda text: o200k(text) if '"texts"' in text else 2050)
    result = mws.elicit_preferences(known(mws, two_camps(3, 20), texts(20, 200)))
    assert sorted(mock.tasks()) == ["check", "rank", "rank", "rank"] and len(result["notes"]) == 1


def test_a_cut_is_noticed_even_if_the_test_for_it_fails(mws, mock, known):
    ranks, server = two_camps(1, 20), Cutting()
    mock.serve = lambda request, respond: (
        fails(400, "No") if unpack(request)[0] == "check" else server(request, respond)
    )
    d = known(mws, ranks, texts(20, 200))
    mws.elicit_preferences(d)
    assert server.cuts and (mws.profile(d).ranks == ranks).all()


def test_what_cannot_be_fitted_stops_and_goes_on_once_the_context_is_raised(mws, mock, known):
    ranks, mock.serve = two_camps(2, 3), Cutting(2048, 1026)
    d = known(mws, ranks, texts(3, 1200))
    with pytest.raises(VetocoreError, match=r"cut the prompt to 1,026 tokens.*OLLAMA_CONTEXT_LENGTH"):
        mws.elicit_preferences(d)
    assert not mws.get_deliberation(d)["ballots"]
    mock.serve = Cutting(16_384, 8_194)
    assert len(mws.manage_job("j1", "resume")["notes"]) == 1 and (mws.profile(d).ranks == ranks).all()


def test_a_cut_reply_that_was_stored_unchecked_is_not_used(mws, mock, known):
    ranks, server = two_camps(2, 20), Cutting()
    d = known(mws, ranks, texts(20, 200))
    mock.serve = lambda request, respond: with_usage(server(request, respond), 100)
    mws.elicit_preferences(d)
    assert (mws.profile(d).ranks != ranks).any()
    with closing(sqlite3.connect(mws.db.path)) as db, db:  # As the first release stored them.
        db.execute(
            "UPDATE replies SET reply = "
            "json_remove(json_set(reply, '$.input_tokens', 2050), '$.prompt_cut', '$.filtered')"
        )
    mock.serve = counting(o200k)
    mws.elicit_preferences(d)
    assert (mws.profile(d).ranks == ranks).all()


def test_parts_that_are_paid_for_are_not_asked_again(mws, mock, known):
    ranks, mock.serve = two_camps(2, 30), limited(2048)
    d = known(mws, ranks, texts(30, 100))
    stopped = mws.elicit_preferences(d, max_calls=7)
    assert stopped["status"] == "over_budget" and mws.manage_job(stopped["job_id"], "resume")["answered"] == 2
    assert len({text_of(request) for request in mock.requests}) == len(mock.requests)
    assert (mws.profile(d).ranks == ranks).all()


def test_ranking_in_parts_agrees_with_sorting():
    for count in range(2, 45):
        for most in (2, 3, 5, 20):

            async def rank(shown, most=most):
                assert len(shown) <= most
                return sorted(shown)

            shuffled = random.Random(count).sample(range(count), count)
            assert asyncio.run(rank_in_parts(rank, shuffled, most)) == list(range(count))


def test_parts_from_a_model_that_contradicts_itself_still_rank_everything():
    chance = random.Random(0)

    async def rank(shown):
        return chance.sample(shown, len(shown))

    assert sorted(asyncio.run(rank_in_parts(rank, list(range(50)), 6))) == list(range(50))


def test_ratings_insertions_and_runs_go_in_parts(mws, mock, known):
    ranks, statements, mock.serve = two_camps(2, 13, 3), texts(13, 200), limited(1200)
    d = known(mws, ranks, statements, listed=12)
    tried = mws.try_statements(d, statements[12:], "whole_list")
    truth = vc.critical_epsilons(vc.Profile.from_ranks(ranks, mass=[1] * 12 + [0]))
    assert tried["statements"][0]["epsilon"] == truth[12] and "in parts" in tried["notes"][1]
    done = mws.elicit_preferences(d, run_id=mws.start_run(d)["run_id"])
    listed = vc.Profile.from_ranks(ranks).subset(statements=range(12))
    assert vc.critical_epsilon(listed, done["winner"]["id"]) == 0 and "in parts" in done["notes"][-1]
    mock.requests.clear()
    assert mws.elicit_preferences(d, "scoring")["answered"] == 2
    rated = [item["text"] for request in mock.requests for item in unpack(request)[1]["statements"]]
    assert sorted(rated) == sorted(statements[:12] * 2)


def test_writers_see_fewer_opinions(mws, mock):
    mock.serve = Cutting()
    result = mws.find_common_ground("T", voters=[{"opinion": text} for text in texts(30, 200)], count=4)
    assert "Nonsense" not in json.dumps(result) and "as few as 12 of each kind" in " ".join(result["notes"])


def test_a_rule_that_must_see_everything_stops(mws, mock, known):
    mock.serve = Cutting()
    with pytest.raises(VetocoreError, match="cut the prompt"):
        mws.select_statement(known(mws, two_camps(1, 20), texts(20, 200)), "full")
