"""A result as a tool returns it: its figures, with its words beside them."""

from copy import deepcopy
from typing import Any, NotRequired, cast

from typing_extensions import TypedDict

from vetocore.core.acceptance import Verdict
from vetocore.core.coverage import Coverage
from vetocore.core.figures import ScoredDict, SelectionFigures
from vetocore.core.result import Result
from vetocore.wording.claims import objection_sentence
from vetocore.wording.notices import paragraph, said
from vetocore.wording.result import ResultWords
from vetocore.wording.translator import Translator, translator


class VerdictDict(TypedDict):
    """What every result says of its winner. `message` can be sent to the group as it is."""

    verdict: Verdict
    headline: str
    summary: str
    message: str
    rule: str
    seed: int
    guarantee: str
    covers: str
    mass: NotRequired[str]
    change: NotRequired[str]


class SelectionDict(VerdictDict, SelectionFigures):
    how_decided: str
    simulated: bool
    sources: dict[str, int]
    notes: list[str]


def verdict_dict(result: Result, t: Translator) -> VerdictDict:
    """The words of any result, whether ballots, a poll or a run gave it."""
    words = ResultWords(result, t)
    reply: VerdictDict = {
        "verdict": result.verdict,
        "headline": words.headline,
        "summary": words.summary,
        "message": words.message,
        "rule": result.rule,
        "seed": result.seed,
        "guarantee": words.guarantee,
        "covers": words.covers,
    }
    if result.claim.mass != "given":
        reply["mass"] = result.claim.mass
    if words.change:
        reply["change"] = words.change
    return reply


def selection_dict(result: Result, t: Translator) -> SelectionDict:
    """A result that has figures, in full."""
    assert result.figures is not None
    figures = cast(dict[str, Any], deepcopy(result.figures))
    for key in figures.keys() & {"winner", "bridge", "majority_pick", "winner_if_merged"}:
        with_sentences(figures[key], t, result.claim.coverage)
    details = {
        "how_decided": paragraph(*ResultWords(result, t).how_decided),
        "simulated": result.simulated,
        "sources": dict(result.claim.coverage.sources),
        "notes": said(result.notes, translator()),
    }
    return cast(SelectionDict, {**verdict_dict(result, t), **figures, **details})


def with_sentences(scored: ScoredDict, t: Translator | None = None, covered: Coverage | None = None) -> ScoredDict:
    """Give a scored statement's objections their `sentence`, in place."""
    for objection in filter(None, [scored.get("objection"), scored.get("certain_objection")]):
        objection["sentence"] = objection_sentence(objection, t, covered)
    return scored
