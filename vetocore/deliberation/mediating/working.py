"""A mediation as a job, done by the configured model or by the workspace's own `writer` and `judge`."""

import asyncio
import inspect
from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from vetocore.core import limits
from vetocore.core.cancelling import checkpoint
from vetocore.core.errors import VetocoreError, clip
from vetocore.core.mediation.audiences import Brief
from vetocore.core.mediation.machine import Mediation
from vetocore.core.mediation.outcome import Driver, MediationFacts
from vetocore.core.mediation.turns import MediationTurn, Prediction, TurnReply, WrittenDraft
from vetocore.core.refusals import is_refusal
from vetocore.deliberation.jobs.running import Job, job_kind
from vetocore.deliberation.mediating.concluding import Mediated, add_finalists, reply_to_mediation
from vetocore.deliberation.mediating.planning import MediationPlan
from vetocore.deliberation.round.finalists import restored
from vetocore.llm.mediator import ModelMediator
from vetocore.store.transaction import Transaction


class _Mediator(ModelMediator):
    """Uses the workspace's `writer` and `judge` where it has them, and the model where it does not."""

    def __init__(self, job: Job, plan: MediationPlan) -> None:
        super().__init__(lambda: job.session, plan.seed, plan.effort)
        self._writer, self._judge = job.context.writer, job.context.judge

    async def write(self, briefs: Sequence[Brief]) -> list[WrittenDraft]:
        if self._writer is None:
            return await super().write(briefs)
        texts = await asyncio.gather(*(_call("writer", self._writer, brief) for brief in briefs))
        drafts = []
        for brief, text in zip(briefs, texts, strict=True):
            if not isinstance(text, str):
                raise VetocoreError(f"`writer` returned {clip(repr(text))}. It must return the draft's text.")
            if text.strip() and not is_refusal(text):
                drafts.append(WrittenDraft(limits.check_text(text, "A draft from `writer`"), brief.draft))
        return drafts

    async def judge(self, turn: MediationTurn, texts: list[str]) -> list[list[Prediction]]:
        if self._judge is None:
            return await super().judge(turn, texts)
        answers = await asyncio.gather(*(_call("judge", self._judge, each, list(texts)) for each in turn.audiences))
        return [_predictions(answer, len(texts)) for answer in answers]


async def _call(name: str, function: Callable[..., Any], *arguments: object) -> Any:
    """Plain functions run one after another, and async ones together."""
    checkpoint()
    try:
        answer = function(*arguments)
        return await answer if inspect.isawaitable(answer) else answer
    except Exception as error:
        raise VetocoreError(f"`{name}` raised {type(error).__name__}: {clip(error, 300)}.") from error


def _predictions(answer: Any, count: int) -> list[Prediction]:
    try:
        shares = np.array(list(answer), float)
    except (TypeError, ValueError):
        shares = np.array([])
    if shares.shape != (count,) or not ((shares >= 0) & (shares <= 1)).all():
        raise VetocoreError(
            f"`judge` returned {clip(repr(answer))}. It must return a share from 0 to 1 for each of the {count} texts."
        )
    return [Prediction(share) for share in shares.tolist()]


async def _mediate(job: Job, plan: dict[str, Any]) -> Mediated:
    planned = restored(MediationPlan, plan)
    mediation, mediator = Mediation(planned.dispute, planned.effort), _Mediator(job, planned)
    uses_model = job.context.writer is None or job.context.judge is None
    departures: list[str] = []

    def as_stored(reply: TurnReply, tx: Transaction) -> dict[str, Any]:
        return {"reply": asdict(reply), "departures": job.session.notes if uses_model else []}

    while turn := mediation.turn:
        name = f"turn {turn.number}"
        done = job.done(name) or job.once(name, partial(as_stored, await mediator.take_turn(turn)))
        departures += done["departures"]
        mediation.record(restored(TurnReply, done["reply"]))
    outcome = mediation.outcome()

    def conclude(tx: Transaction) -> dict[str, Any]:
        model = job.session.model.name if job.context.writer is None else None
        driver: Driver = "functions" if job.context.writer or job.context.judge else "model"
        return asdict(
            add_finalists(tx, job.deliberation, planned, outcome, driver, model, [*dict.fromkeys(departures)])
        )

    return reply_to_mediation(job.context, job.deliberation, restored(MediationFacts, job.once("finalists", conclude)))


WITH_MODEL = job_kind("mediate")(_mediate)
WITH_FUNCTIONS = job_kind("mediate_with_functions", own_models=True)(_mediate)
