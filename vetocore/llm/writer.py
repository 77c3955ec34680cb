"""A model writing statements.

An author reaches from their own view toward those who disagree. If a distribution reads the statements so far and there
are none, personas first write some, which are not added. A reply that refuses, in the usual words of the catalogue's
languages, is retried and never stored as a statement.
"""

import random
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from math import ceil
from typing import Any, Literal, TypeVar

from vetocore.core.runs.schedule import draw, share_out
from vetocore.core.seeds import child_seed
from vetocore.formats.text import dump_json
from vetocore.llm.codes import array_of, read_text
from vetocore.llm.failures import TooLong
from vetocore.llm.panel import panel_persona
from vetocore.llm.screen import Screen, members_words
from vetocore.llm.session import NoAnswer, Session
from vetocore.llm.settings import STATEMENT_TOKENS, Cost, one_call, tokens_in
from vetocore.llm.tasks import Task, schema_object

T = TypeVar("T")
Distribution = Literal["persona", "blind", "deliberation", "persona_deliberation", "opinions", "revise", "brief"]
PER_REPLY = 5
# A prompt shows at most this many statements, opinions or critiques, freshly sampled for each draw.
MOST_SHOWN = 100
# Distributions whose writer reads the statements so far, and those that have no author and come several to a reply.
_READ_STATEMENTS = ("deliberation", "persona_deliberation")
_SEVERAL_A_REPLY = ("blind", "deliberation")


@dataclass(frozen=True)
class WriterInput:
    """What a writer may see.

    Authors come from `voters` by weight, or from the built-in panel if there are none. With `fair_shares`, each voter
    writes their share of the statements; otherwise each author is drawn afresh. For the method `brief`, `winner` is
    the draft to improve, and the opinions, critiques and `preferred` are those of the least content. `language` names
    the language to write in, if it is not the group's own.
    """

    topic: str
    voters: Sequence[dict[str, str]] = ()
    weights: Sequence[int] = ()
    statements: Sequence[str] = ()
    opinions: Sequence[str] = ()
    winner: str = ""
    critiques: Sequence[str] = ()
    preferred: Sequence[str] = ()
    fair_shares: bool = False
    language: str | None = None

    def shown(self, method: Distribution, seed: int, most: int = MOST_SHOWN) -> dict[str, Any]:
        def sample(texts: Sequence[str]) -> list[str]:
            return random.Random(seed).sample(list(texts), min(len(texts), most))

        data: dict[str, Any] = {"topic": self.topic}
        if self.language:
            data["language"] = self.language
        if method in _READ_STATEMENTS:
            data["statements"] = sample(self.statements)
        if method in ("opinions", "revise") and self.opinions:
            data["opinions"] = sample(self.opinions)
        if method == "revise":
            data["winner"] = self.winner
            data["critiques"] = sample(self.critiques)
        if method == "brief":
            data["draft"] = self.winner
            data["least_content"] = {
                "prefer": list(self.preferred),
                "opinions": sample(self.opinions),
                "critiques": sample(self.critiques),
            }
        return data

    def needs_opening(self, method: Distribution) -> bool:
        """Whether personas must first write some statements, for want of any to read."""
        return method in _READ_STATEMENTS and not self.statements


@dataclass(frozen=True)
class WrittenStatement:
    """A statement, and its author's position in the voters.

    Statements that share a reply, or whose authors were shared out, are not `independent`.
    """

    text: str
    author: int | None
    independent: bool


@dataclass
class Drawn:
    """`fewest_shown` is set if a list had to be shortened to fit the context; `filtered` holds the texts left out."""

    draws: list[WrittenStatement] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    fewest_shown: int | None = None
    filtered: list[str] = field(default_factory=list)


def _shown_flags(data: dict[str, Any]) -> dict[str, bool]:
    names = ("voter", "voters", "statements", "opinions", "winner", "draft", "rankings", "language")
    return {name: name in data for name in names}


async def write_one(session: Session, data: dict[str, Any], seed: int) -> str:
    task = Task("write", seed, data, {"text": {"type": "string"}}, _shown_flags(data))
    return await session.ask(task, lambda reply: read_text(reply.get("text")))


async def _write_many(session: Session, data: dict[str, Any], seed: int) -> list[str]:
    """Verbalized sampling: asking for several with their probabilities spreads them more widely."""

    def read(reply: dict[str, Any]) -> list[str]:
        items = reply.get("statements")
        if not isinstance(items, list) or len(items) != PER_REPLY or not all(isinstance(item, dict) for item in items):
            raise ValueError(f"it needs a list of {PER_REPLY} statements")
        return [read_text(item.get("text")) for item in items]

    item = schema_object({"text": {"type": "string"}, "probability": {"type": "number"}})
    values = {**_shown_flags(data), "count": PER_REPLY}
    task = Task("write_many", seed, data, {"statements": array_of(item, PER_REPLY)}, values)
    return await session.ask(task, read)


def _per_reply(method: Distribution, independent: bool) -> int:
    return PER_REPLY if method in _SEVERAL_A_REPLY and not independent else 1


async def draw_statements(
    session: Session, brief: WriterInput, method: Distribution, count: int, seed: int, independent: bool = False
) -> Drawn:
    """Have the model write up to `count` statements.

    `independent` draws are those that a guarantee needs: one from each reply, with each author drawn afresh.
    """
    if brief.needs_opening(method):
        opening = await draw_statements(session, brief, "persona", min(count, MOST_SHOWN), child_seed(seed, "opening"))
        brief = replace(brief, statements=[item.text for item in opening.draws])
    per_reply = _per_reply(method, independent)
    shared_out = brief.fair_shares and not independent and len(brief.voters) > 1
    choose_authors = share_out if shared_out else draw
    authors = choose_authors(brief.weights, count, child_seed(seed, "authors")) if brief.voters else []

    screen = Screen(session)
    drawn = Drawn(filtered=screen.refused)

    async def fitted(write: Callable[[dict[str, Any]], Awaitable[T]], own_seed: int, author: dict[str, Any]) -> T:
        """Write with as much of the brief as fits in the model's context and passes its filter."""
        most = MOST_SHOWN
        while True:
            data = brief.shown(method, own_seed, most)
            try:
                return await screen.ask({**data, **author}, write)
            except TooLong:
                while most > 1 and brief.shown(method, own_seed, most) == data:
                    most //= 2
                if brief.shown(method, own_seed, most) == data:
                    raise
                drawn.fewest_shown = min(most, drawn.fewest_shown or most)

    async def one_reply(k: int) -> list[WrittenStatement]:
        """The draws from the k-th on that one reply gives."""
        own_seed = child_seed(seed, k)
        if method in _SEVERAL_A_REPLY:
            written = await fitted(partial(_write_many, session, seed=own_seed), own_seed, {})
            kept = random.Random(own_seed).sample(written, min(per_reply, count - k))
            return [WrittenStatement(text, author=None, independent=per_reply == 1) for text in kept]
        author, voice = None, {}
        if authors:
            author = authors[k]
            voice = {"voter": brief.voters[author]}
        elif method in ("persona", "persona_deliberation"):
            voice = {"voter": {"persona": panel_persona(own_seed)}}
        text = await fitted(partial(write_one, session, seed=own_seed), own_seed, voice)
        return [WrittenStatement(text, author, independent=not shared_out)]

    starts = range(0, count, per_reply)
    # Where all see the members' words, one goes ahead, so that a filter does not get a text it refuses from them all.
    ahead = 1 if any(members_words(brief.shown(method, 0))) else 0
    results = await session.each(starts[:ahead], one_reply) + await session.each(starts[ahead:], one_reply)
    for result in results:
        if isinstance(result, NoAnswer):
            drawn.failures.append(str(result))
        else:
            drawn.draws += result
    if not drawn.draws:
        raise NoAnswer(f"No statement was written. {drawn.failures[0]}")
    return drawn


def draw_cost(brief: WriterInput, method: Distribution, count: int, independent: bool = False) -> Cost:
    seen = tokens_in(dump_json(brief.shown(method, 0)))
    opening = Cost()
    if brief.needs_opening(method):
        opening = draw_cost(brief, "persona", min(count, MOST_SHOWN))
        seen += opening.output_tokens
    if method in _SEVERAL_A_REPLY:
        calls = ceil(count / _per_reply(method, independent))
        reply_tokens = PER_REPLY * (STATEMENT_TOKENS + 10)  # Each comes with its probability.
        return opening + one_call(seen, reply_tokens) * calls
    some_authors = brief.voters[:100] or [{"persona": panel_persona(0)}]
    mean_author = tokens_in(dump_json(some_authors)) / len(some_authors)
    return opening + one_call(seen + mean_author, STATEMENT_TOKENS) * count
