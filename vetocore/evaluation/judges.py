"""Who stands in for the voters: a language model, or a preference model of the researcher's own.

A preference model puts a new text below as many statements as score at least as high, so the text loses every tie. A
language model places a profile's new texts together, so one that is added later is ranked without the earlier newcomers
beside it.
"""

import asyncio
import inspect
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from vetocore.core.errors import VetocoreError, clip
from vetocore.core.profile import Profile
from vetocore.evaluation import own_code
from vetocore.evaluation.cases import Case, Voices, persona_text
from vetocore.evaluation.provenance import profiles_hash, short_hash
from vetocore.formats.text import dump_json
from vetocore.llm.crowd import Crowd
from vetocore.llm.degeneracy import degeneracy
from vetocore.llm.ranker import Insertion, Method
from vetocore.llm.session import NoAnswer, Session

T = TypeVar("T")
R = TypeVar("R")
# A function of a persona and some texts, plain or async, that gives a score for each text. Higher is better.
PreferenceModel = Callable[..., Any]
# For each row of a profile, how many statements that voter ranks above a new text, or None for no answer.
Positions = list[int | None]


class JobMemory(Protocol):
    """Lists that outlive a job, and that later jobs can read."""

    def recall(self, name: str) -> list[Any]:
        """What any job has noted under this name, oldest first."""

    def remember(self, name: str, item: object) -> None:
        """Note one more item."""


@dataclass(frozen=True)
class ModelJudge:
    """A language model in the voters' place."""

    session: Session
    memory: JobMemory
    method: Method = "iterative"
    insertion: Insertion = "iterative"

    async def each(self, items: Iterable[T], work: Callable[[T], Awaitable[R]]) -> list[R | NoAnswer]:
        return await self.session.each(items, work)

    async def rank(self, topic: str, voices: Voices, seed: int, texts: Sequence[str]) -> tuple[Profile, str]:
        """The voters' rankings of the texts, and a warning if they look degenerate."""
        profile, rankings = await Crowd(self.session, topic, voices, seed).profile(len(voices), texts, self.method)
        return profile, degeneracy(rankings, retries=0).get("warning", "")

    async def place(self, case: Case, texts: Sequence[str]) -> Mapping[str, Positions | NoAnswer]:
        """Where the voters put each new text.

        Texts are placed together, which costs little more than placing one. Each such set is noted, so that a later
        run with one more text asks the same questions of the old ones, and finds their replies stored.
        """
        asked = [self.session.model.name, self.insertion, case.seed, list(case.voices.items())]
        name = "placed together " + short_hash(profiles_hash([case.profile]) + dump_json(asked))
        sets, left = [], list(texts)
        for together in self.memory.recall(name):
            if not set(together).isdisjoint(left):
                sets.append(together)
                left = [text for text in left if text not in together]
        if left:
            self.memory.remember(name, left)
            sets.append(left)

        crowd = Crowd(self.session, case.profile.topic, case.voices, case.seed)
        results = await self.each(sets, lambda together: crowd.positions(case.profile, together, self.insertion))
        placed: dict[str, Positions | NoAnswer] = {}
        for together, result in zip(sets, results, strict=True):
            for k, text in enumerate(together):
                placed.setdefault(text, result if isinstance(result, NoAnswer) else result[k])
        return placed


@dataclass(frozen=True)
class FunctionJudge:
    """A preference model in the voters' place. It is asked afresh in every run, since it may have been changed."""

    function: PreferenceModel

    async def each(self, items: Iterable[T], work: Callable[[T], Awaitable[R]]) -> list[R | NoAnswer]:
        return [await work(item) for item in items]

    async def rank(self, topic: str, voices: Voices, seed: int, texts: Sequence[str]) -> tuple[Profile, str]:
        scores = await self.scores(topic, voices.values(), texts)
        return replace(Profile.from_ranks(-np.array(scores), texts=texts, source="model"), topic=topic), ""

    async def place(self, case: Case, texts: Sequence[str]) -> Mapping[str, Positions | NoAnswer]:
        profile = case.profile
        rows = [row for row in case.voices if profile.ranks[row].min() >= 0]
        if not rows:
            return dict.fromkeys(texts, NoAnswer("No voter has both a full ranking and a persona or opinion."))
        scores = await self.scores(profile.topic, [case.voices[row] for row in rows], [*profile.texts, *texts])
        size = profile.statement_count
        placed: dict[str, Positions] = {text: [None] * len(profile.ranks) for text in texts}
        for row, own in zip(rows, scores, strict=True):
            for text, new in zip(texts, own[size:], strict=True):
                # A position cannot say that two texts tie, and a judge that cannot tell must not favour the new one.
                placed[text][row] = int((own[:size] >= new).sum())
        return placed

    async def scores(
        self, topic: str, voices: Iterable[Mapping[str, str]], texts: Sequence[str]
    ) -> list[NDArray[np.float64]]:
        """Each voter's score for each text."""
        scores = []
        todo = list(voices)
        for k in range(0, len(todo), own_code.AT_ONCE):
            asked = [self._ask(topic, persona_text(voice), texts) for voice in todo[k : k + own_code.AT_ONCE]]
            scores += await asyncio.gather(*asked)
        return scores

    async def _ask(self, topic: str, persona: str, texts: Sequence[str]) -> NDArray[np.float64]:
        call = own_code.bound(self.function, persona, list(texts), topic=topic)
        if call is None:
            raise VetocoreError("`preferences` must take a persona and a list of texts, and may take `topic`.")
        with own_code.blaming("preference model"):
            answer = call()
            if inspect.isawaitable(answer):
                answer = await asyncio.wrap_future(own_code.start(answer))
        try:
            scores = np.array(answer, float)
        except (TypeError, ValueError):
            scores = np.array([])
        if scores.shape != (len(texts),) or not np.isfinite(scores).all():
            raise VetocoreError(
                f"`preferences` must return one finite number for each of the {len(texts)} texts, not {clip(answer)}."
            )
        return scores


Judge = ModelJudge | FunctionJudge
