"""A model standing in for one voter."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, log2
from typing import Any, Literal

from vetocore.core.seeds import child_seed
from vetocore.formats.ballots import tiers_by
from vetocore.llm.codes import Codes, array_of, read_number, read_text
from vetocore.llm.session import Session, Task, schema_object
from vetocore.llm.settings import STATEMENT_TOKENS, Cost, one_call

Method = Literal["iterative", "direct", "scoring", "pairwise", "agreement"]
Insertion = Literal["iterative", "whole_list", "chunked", "pairwise"]
ENDS, CHUNKS = 10, 5
CODE_TOKENS = 9  # A code and the JSON around one statement.


@dataclass(frozen=True)
class Ranking:
    """Tiers of positions, best first, and the order in which the statements were first shown."""

    tiers: list[list[int]]
    shown: list[int]
    ratings: dict[int, int] | None = None

    @property
    def order(self) -> list[int]:
        return [j for tier in self.tiers for j in tier]


@dataclass(frozen=True)
class StandIn:
    """`voter` holds a persona, an opinion or both. The seed is the voter's own, so no two voters share a reply."""

    session: Session
    topic: str
    voter: dict[str, str]
    seed: int

    def _task(self, name: str, label: object, data: dict[str, Any], properties: dict[str, Any], **values: Any) -> Task:
        return Task(name, (self.seed, label), {"topic": self.topic, "voter": self.voter, **data}, properties, values)

    def _codes(self, texts: Sequence[str], chosen: Sequence[int]) -> Codes:
        return Codes(texts, chosen, child_seed(self.seed, *chosen))

    async def rank(self, texts: Sequence[str], method: Method = "iterative") -> Ranking:
        left = list(range(len(texts)))
        if method in ("scoring", "agreement"):
            return await self._rate(self._codes(texts, left), 10 if method == "agreement" else 100)
        shown = self._codes(texts, left).order
        if method == "pairwise":
            return Ranking([[j] for j in await self._sort(texts, shown)], shown)
        top, bottom = list[int](), list[int]()
        while method == "iterative" and len(left) > 2 * ENDS:
            ends = await self._ends(self._codes(texts, left))
            top, bottom = top + ends[:ENDS], ends[ENDS:] + bottom
            left = [j for j in left if j not in ends]
        if len(left) > 1:
            codes, count = self._codes(texts, left), len(left)
            task = self._task(
                "rank", "", {"statements": codes.statements}, {"ranking": array_of(codes.schema, count)}, count=count
            )
            left = await self.session.ask(task, lambda reply: codes.read(reply.get("ranking"), count))
        return Ranking([[j] for j in top + left + bottom], shown)

    async def _ends(self, codes: Codes) -> list[int]:
        def read(reply: dict[str, Any]) -> list[int]:
            for end in ("top", "bottom"):
                codes.read(reply.get(end), ENDS)
            return codes.read(reply["top"] + reply["bottom"], 2 * ENDS)

        properties = dict.fromkeys(("top", "bottom"), array_of(codes.schema, ENDS))
        task = self._task("rank_ends", "", {"statements": codes.statements}, properties, count=len(codes.order), k=ENDS)
        return await self.session.ask(task, read)

    async def _rate(self, codes: Codes, most: int) -> Ranking:
        count = len(codes.order)

        def read(reply: dict[str, Any]) -> dict[int, int]:
            scores = reply.get("scores")
            if not isinstance(scores, list) or not all(isinstance(item, dict) for item in scores):
                raise ValueError("the list of scores is missing")
            positions = codes.read([item.get("code") for item in scores], count)
            return {j: read_number(item.get("score"), most) for j, item in zip(positions, scores, strict=True)}

        item = schema_object({"code": codes.schema, "score": {"type": "integer", "minimum": 0, "maximum": most}})
        task = self._task(
            "rate", "", {"statements": codes.statements}, {"scores": array_of(item, count)}, count=count, most=most
        )
        ratings = dict(sorted((await self.session.ask(task, read)).items()))
        return Ranking(tiers_by({j: -rating for j, rating in ratings.items()}), codes.order, ratings)

    async def _sort(self, texts: Sequence[str], chosen: list[int]) -> list[int]:
        """Merge sort, which never asks what earlier answers imply."""
        if len(chosen) < 2:
            return chosen
        halves = chosen[: len(chosen) // 2], chosen[len(chosen) // 2 :]
        left, right = [await self._sort(texts, half) for half in halves]
        worst_first = []
        while left and right:
            worst_first.append((left if await self.least(texts, [left[-1], right[-1]]) == left[-1] else right).pop())
        return left + right + worst_first[::-1]

    async def least(self, texts: Sequence[str], chosen: Sequence[int]) -> int:
        codes = self._codes(texts, chosen)
        task = self._task("least", "", {"statements": codes.statements}, {"least": codes.schema}, count=len(chosen))
        return await self.session.ask(task, lambda reply: codes.read([reply.get("least")], 1)[0])

    async def insert(self, ranked: Sequence[str], new: Sequence[str], method: Insertion = "iterative") -> list[int]:
        """For each new text, how many of the ranked statements (best first) the voter prefers to it."""
        size, texts = len(ranked), [*ranked, *new]
        if method == "iterative":
            order = (await self.rank(texts)).order
            return [sum(j < size for j in order[: order.index(k)]) for k in range(size, len(texts))]
        step = {"whole_list": size, "chunked": ceil(size / CHUNKS), "pairwise": 1}[method]
        starts = range(0, size, step)

        async def above(item: tuple[int, int]) -> int:
            k, start = item
            if method == "pairwise":
                return int(await self.least(texts, [start, k]) == k)
            chunk = ranked[start : start + step]
            listed = [{"place": place, "text": text} for place, text in enumerate(chunk, 1)]
            position = {"position": {"type": "integer", "minimum": 0, "maximum": len(chunk)}}
            task = self._task(
                "insert", start, {"ranking": listed, "new_statement": texts[k]}, position, count=len(chunk)
            )
            return await self.session.ask(task, lambda reply: read_number(reply.get("position"), len(chunk)))

        counts = await self.session.all([(k, start) for k in range(size, len(texts)) for start in starts], above)
        return [sum(counts[k : k + len(starts)]) for k in range(0, len(counts), len(starts))]

    async def comment(self, winner: str | None = None) -> str:
        """The voter's opinion, or their critique of a winner."""
        name, data = ("critique", {"winner": winner}) if winner else ("opinion", {})
        task = self._task(name, "", data, {"text": {"type": "string"}})
        return await self.session.ask(task, lambda reply: read_text(reply.get("text")))


@dataclass(frozen=True)
class Sizes:
    """Mean tokens in a statement, and in a voter's description with the topic. Estimates leave out retries."""

    statement: float = STATEMENT_TOKENS
    voter: float = 100

    def call(self, statements: int, reply_tokens: float) -> Cost:
        return one_call(self.voter + statements * (self.statement + CODE_TOKENS), reply_tokens)

    def rank(self, count: int, method: Method = "iterative") -> Cost:
        if method in ("scoring", "agreement"):
            return self.call(count, 11 * count)
        if method == "pairwise":
            return self.call(2, 8) * max(count - 1, round(count * (log2(count) - 1.25)))
        rounds = range(count, 1, -2 * ENDS) if method == "iterative" else [count] * (count > 1)
        return sum(
            (self.call(left, 4 * (min(left, 2 * ENDS) if method == "iterative" else left)) for left in rounds), Cost()
        )

    def insert(self, count: int, new: int, method: Insertion = "iterative") -> Cost:
        if method == "iterative":
            return self.rank(count + new)
        step = {"whole_list": count, "chunked": ceil(count / CHUNKS), "pairwise": 1}[method]
        return self.call(step + 1, 8) * (ceil(count / step) * new)
