"""A model standing in for one voter.

A new text is placed in a ranking in one of four ways. `iterative` ranks the whole list again, `whole_list` asks for a
position, `chunked` adds up its positions in `CHUNKS` parts of the ranking, and `pairwise` compares it with each
statement.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from math import ceil, log2
from typing import Any, Literal, TypeVar

from vetocore.core.seeds import child_seed
from vetocore.formats.ballots import tiers_by
from vetocore.llm.codes import Codes, array_of, read_number, read_text
from vetocore.llm.failures import RAISE_THE_CONTEXT, TooLong
from vetocore.llm.parts import rank_in_parts
from vetocore.llm.session import Session
from vetocore.llm.settings import STATEMENT_TOKENS, Cost, one_call
from vetocore.llm.tasks import Task, schema_object

T = TypeVar("T")
Method = Literal["iterative", "direct", "scoring", "pairwise", "agreement"]
Insertion = Literal["iterative", "whole_list", "chunked", "pairwise"]
ENDS = 10  # An iterative ranking asks for this many of the best, and of the worst, at a time.
CHUNKS = 5  # A chunked insertion shows the ranking in this many parts.
CODE_TOKENS = 9  # A code and the JSON around one statement.
# What a reply spends on one place in a ranking, on one rating, and on a single choice.
PLACE_TOKENS, RATING_TOKENS, CHOICE_TOKENS = 4, 11, 8
IN_PARTS = (
    "The statements did not all fit in the model's context, so it was shown them in parts, which took more calls. "
    f"{RAISE_THE_CONTEXT} to avoid that."
)


def _chunk_size(count: int, method: Insertion) -> int:
    """How many of the ranked statements one question of an insertion shows."""
    return {"whole_list": count, "chunked": ceil(count / CHUNKS), "pairwise": 1}[method]


@dataclass(frozen=True)
class VoterRanking:
    """Tiers of positions, best first, and the order in which the statements were first shown."""

    tiers: list[list[int]]
    shown: list[int]
    ratings: dict[int, int] | None = None

    @property
    def order(self) -> list[int]:
        return [j for tier in self.tiers for j in tier]


@dataclass(frozen=True)
class StandIn:
    """Asks a model to rank, place and comment on statements as one voter would.

    `voter` describes them, as by a persona or an opinion. The seed is their own, so no two voters share a reply.
    """

    session: Session
    topic: str
    voter: Mapping[str, object]
    seed: int

    def _task(self, name: str, label: object, data: dict[str, Any], properties: dict[str, Any], **values: Any) -> Task:
        return Task(name, (self.seed, label), {"topic": self.topic, "voter": self.voter, **data}, properties, values)

    def _codes(self, texts: Sequence[str], chosen: Sequence[int]) -> Codes:
        return Codes(texts, chosen, child_seed(self.seed, *chosen))

    def _about(self, name: str, codes: Codes, properties: dict[str, Any], **values: Any) -> Task:
        """A task about these statements."""
        task = self._task(name, "", {"statements": codes.statements}, properties, count=len(codes.order), **values)
        return replace(task, ranks=True)

    def _halves(self, items: Sequence[T], error: TooLong, fewest: int = 1) -> list[Sequence[T]]:
        """The two parts in which to ask about items that did not fit, unless they are the `fewest` that make sense."""
        if len(items) <= fewest:
            raise error
        self.session.note(IN_PARTS)
        return [items[: len(items) // 2], items[len(items) // 2 :]]

    async def rank(self, texts: Sequence[str], method: Method = "iterative") -> VoterRanking:
        everything = list(range(len(texts)))
        codes = self._codes(texts, everything)
        if method in ("scoring", "agreement"):
            given = await self._rate(texts, codes, 100 if method == "scoring" else 10)
            ratings = dict(sorted(given.items()))
            return VoterRanking(tiers_by({j: -rating for j, rating in ratings.items()}), codes.order, ratings)
        try:
            if method == "pairwise":
                order = await self._sort(texts, codes.order)
            elif method == "iterative":
                order = await self._rank_from_the_ends(texts)
            else:
                order = await self._rank_at_once(texts, everything)
        except TooLong:
            if method == "pairwise":
                raise
            order = await rank_in_parts(partial(self._rank_at_once, texts), codes.order, 2 * ENDS)
            self.session.note(IN_PARTS)
        return VoterRanking([[j] for j in order], codes.order)

    async def _rank_at_once(self, texts: Sequence[str], chosen: list[int]) -> list[int]:
        if len(chosen) < 2:
            return chosen
        codes = self._codes(texts, chosen)
        task = self._about("rank", codes, {"ranking": array_of(codes.schema, len(chosen))})
        return await self.session.ask(task, lambda reply: codes.read(reply.get("ranking"), len(chosen)))

    async def _rank_from_the_ends(self, texts: Sequence[str]) -> list[int]:
        top: list[int] = []
        bottom: list[int] = []
        middle = list(range(len(texts)))
        while len(middle) > 2 * ENDS:
            ends = await self._ends(self._codes(texts, middle))
            top = top + ends[:ENDS]
            bottom = ends[ENDS:] + bottom
            middle = [j for j in middle if j not in ends]
        return top + await self._rank_at_once(texts, middle) + bottom

    async def _ends(self, codes: Codes) -> list[int]:
        """The best statements and then the worst, all best first."""

        def read(reply: dict[str, Any]) -> list[int]:
            for end in ("top", "bottom"):
                codes.read(reply.get(end), ENDS)
            return codes.read(reply["top"] + reply["bottom"], 2 * ENDS)

        properties = dict.fromkeys(("top", "bottom"), array_of(codes.schema, ENDS))
        task = self._about("rank_ends", codes, properties, k=ENDS)
        return await self.session.ask(task, read)

    async def _rate(self, texts: Sequence[str], codes: Codes, most: int) -> dict[int, int]:
        count = len(codes.order)

        def read(reply: dict[str, Any]) -> dict[int, int]:
            scores = reply.get("scores")
            if not isinstance(scores, list) or not all(isinstance(item, dict) for item in scores):
                raise ValueError("the list of scores is missing")
            positions = codes.read([item.get("code") for item in scores], count)
            return {j: read_number(item.get("score"), most) for j, item in zip(positions, scores, strict=True)}

        item = schema_object({"code": codes.schema, "score": {"type": "integer", "minimum": 0, "maximum": most}})
        task = self._about("rate", codes, {"scores": array_of(item, count)}, most=most)
        try:
            return await self.session.ask(task, read)
        except TooLong as error:
            ratings = {}
            for half in self._halves(codes.order, error):
                ratings.update(await self._rate(texts, self._codes(texts, half), most))
            return ratings

    async def _sort(self, texts: Sequence[str], chosen: list[int]) -> list[int]:
        """Merge sort, which never asks what earlier answers imply."""
        if len(chosen) < 2:
            return chosen
        half = len(chosen) // 2
        left = await self._sort(texts, chosen[:half])
        right = await self._sort(texts, chosen[half:])
        worst_first = []
        while left and right:
            worse = await self.least(texts, [left[-1], right[-1]])
            if worse == left[-1]:
                worst_first.append(left.pop())
            else:
                worst_first.append(right.pop())
        return left + right + worst_first[::-1]

    async def least(self, texts: Sequence[str], chosen: Sequence[int]) -> int:
        codes = self._codes(texts, chosen)
        task = self._about("least", codes, {"least": codes.schema})
        try:
            return await self.session.ask(task, lambda reply: codes.read_one(reply.get("least")))
        except TooLong as error:
            worst = []
            for half in self._halves(codes.order, error, fewest=2):
                worst.append(half[0] if len(half) == 1 else await self.least(texts, half))
            return await self.least(texts, worst)

    async def insert(self, ranked: Sequence[str], new: Sequence[str], method: Insertion = "iterative") -> list[int]:
        """For each new text, how many of the ranked statements (best first) the voter prefers to it."""
        texts = [*ranked, *new]
        newcomers = range(len(ranked), len(texts))
        if method == "iterative":
            order = (await self.rank(texts)).order
            return [sum(j not in newcomers for j in order[: order.index(k)]) for k in newcomers]

        size = _chunk_size(len(ranked), method)
        questions = list(product(newcomers, range(0, len(ranked), size)))

        async def count_above(question: tuple[int, int]) -> int:
            newcomer, start = question
            if method == "pairwise":
                worse = await self.least(texts, [start, newcomer])
                return 1 if worse == newcomer else 0
            return await self._place(texts[newcomer], ranked[start : start + size], start)

        counts = await self.session.all(questions, count_above)
        above = dict.fromkeys(newcomers, 0)
        for (newcomer, _), count in zip(questions, counts, strict=True):
            above[newcomer] += count
        return list(above.values())

    async def _place(self, text: str, chunk: Sequence[str], start: int) -> int:
        """How many statements the voter prefers to the text, in the chunk of their ranking that begins at `start`."""
        listed = [{"position": position, "text": ranked} for position, ranked in enumerate(chunk)]
        properties = {"position": {"type": "integer", "minimum": 0, "maximum": len(chunk)}}
        task = self._task("insert", start, {"ranking": listed, "new_statement": text}, properties, count=len(chunk))
        try:
            return await self.session.ask(
                replace(task, ranks=True), lambda reply: read_number(reply.get("position"), len(chunk))
            )
        except TooLong as error:
            upper, lower = self._halves(chunk, error)
            return await self._place(text, upper, start) + await self._place(text, lower, start + len(upper))

    async def comment(self, winner: str | None = None) -> str:
        """The voter's opinion, or their critique of a winner."""
        properties = {"text": {"type": "string"}}
        if winner:
            task = self._task("critique", "", {"winner": winner}, properties)
        else:
            task = self._task("opinion", "", {}, properties)
        return await self.session.ask(task, lambda reply: read_text(reply.get("text")))


@dataclass(frozen=True)
class TokenSizes:
    """Estimates costs from the mean tokens in a statement, and in a voter with the topic. It leaves out retries."""

    statement: float = STATEMENT_TOKENS
    voter: float = 100

    def call(self, statements: int, reply_tokens: float) -> Cost:
        return one_call(self.voter + statements * (self.statement + CODE_TOKENS), reply_tokens)

    def rank(self, count: int, method: Method = "iterative") -> Cost:
        if method in ("scoring", "agreement"):
            return self.call(count, RATING_TOKENS * count)
        if method == "pairwise":
            comparisons = max(count - 1, round(count * (log2(count) - 1.25)))  # Merge sort's mean.
            return self.call(2, CHOICE_TOKENS) * comparisons
        total = Cost()
        per_call = 2 * ENDS if method == "iterative" else count
        left = count
        while left > 1:
            total += self.call(left, PLACE_TOKENS * min(left, per_call))
            left -= per_call
        return total

    def insert(self, count: int, new: int, method: Insertion = "iterative") -> Cost:
        if method == "iterative":
            return self.rank(count + new)
        size = _chunk_size(count, method)
        return self.call(size + 1, CHOICE_TOKENS) * (ceil(count / size) * new)
