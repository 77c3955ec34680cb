"""A model as the writer and the judge of a mediation."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from vetocore.core.errors import VetocoreError, clip
from vetocore.core.mediation.audiences import WORDS_SHOWN, Audience, Brief, Dispute
from vetocore.core.mediation.describing import describe_dispute, members_of
from vetocore.core.mediation.machine import Mediation, most_calls
from vetocore.core.mediation.outcome import MediationOutcome
from vetocore.core.mediation.turns import MediationEffort, MediationTurn, Prediction, TurnReply, WrittenDraft
from vetocore.core.profile import Profile
from vetocore.core.seeds import child_seed
from vetocore.formats.text import dump_json
from vetocore.llm.codes import Codes, array_of, read_number, read_text
from vetocore.llm.failures import RAISE_THE_CONTEXT, TooLong
from vetocore.llm.screen import Screen
from vetocore.llm.session import NoAnswer, Session
from vetocore.llm.settings import STATEMENT_TOKENS, Cost, one_call, tokens_in
from vetocore.llm.tasks import Task, schema_object

T = TypeVar("T")
FINDINGS = ("off_topic", "vague", "invented", "sound")
# A change or an objection is cut at this many characters.
LONGEST_REMARK = 300
# Beyond those of any call: the longer instructions, and the writer's notes.
_EXTRA_INSTRUCTION_TOKENS, _NOTES_TOKENS, _PREDICTION_TOKENS = 400, 100, 30
_STRING = {"type": "string"}


def shown_audience(audience: Audience, most: int = WORDS_SHOWN) -> dict[str, Any]:
    """An audience as a prompt shows it, with at most `most` texts of each kind, and nothing that is empty."""
    rated = list(audience.rated.items())
    if len(rated) > most:  # They are in order of acceptance, so this keeps their range.
        rated = [rated[k * (len(rated) - 1) // max(most - 1, 1)] for k in range(most)]
    shown = {
        "share": f"{audience.share:.0%}",
        "opinions": audience.opinions[:most],
        "critiques": audience.critiques[:most],
        "personas": audience.personas[:most],
        "likes": [text for text in audience.likes if text not in audience.rated][:most],
        "dislikes": [text for text in audience.dislikes if text not in audience.rated][:most],
        "rated": [{"text": text, "accept": round(100 * share)} for text, share in rated],
        "accepts_draft": None if audience.acceptance is None else round(100 * audience.acceptance),
        "objection": audience.objection,
    }
    return _without_blanks(shown)


def _without_blanks(data: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in data.items() if value not in (None, "", [])}


def _shown_brief(brief: Brief, most: int) -> dict[str, Any]:
    # What is the same in every brief comes first, where an endpoint can cache it.
    shown = {
        "topic": brief.topic,
        "language": brief.language,
        "last_winner": brief.last_winner,
        "audiences": {audience.name: shown_audience(audience, most) for audience in brief.audiences},
        "other_voices": brief.other_voices[:most],
        "origin": None if brief.origin == brief.draft else brief.origin,
        "draft": brief.draft,
        "focus": brief.focus,
    }
    return _without_blanks(shown)


def _remark(value: Any) -> str:
    """A change or an objection as one short line that can be stored. A model may leave it out."""
    if not isinstance(value, str):
        return ""
    storable = value.replace("\0", "").encode(errors="replace").decode()
    return clip(" ".join(storable.split()), LONGEST_REMARK)


def _by_code(codes: Codes, entries: Any) -> list[dict[str, Any]]:
    """A reply's entries in the order of the texts, if there is one for each."""
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise ValueError("it needs a list with one entry for each statement")
    positions = codes.read([entry.get("code") for entry in entries], len(codes.order))
    return [entries[positions.index(position)] for position in range(len(positions))]


class ModelMediator:
    """Does a mediation's turns with a model. A subclass may write or judge in another way."""

    def __init__(self, session: Callable[[], Session], seed: int, effort: MediationEffort) -> None:
        self._open_session, self._seed, self._effort = session, seed, effort
        self._screen: Screen | None = None

    async def take_turn(self, turn: MediationTurn) -> TurnReply:
        """Write the turn's drafts, set aside the faulty ones, and judge the rest."""
        drafts = await self.write(turn.briefs) if turn.briefs else []
        new = list(dict.fromkeys(draft.text for draft in drafts))
        faults = await self.vet(turn, new) if new and self._effort.vetted else {}
        texts = list(dict.fromkeys([*turn.texts, *(text for text in new if text not in faults)]))
        by_audience = await self.judge(turn, texts) if texts else []
        return TurnReply(drafts, {text: [each[k] for each in by_audience] for k, text in enumerate(texts)}, faults)

    async def write(self, briefs: Sequence[Brief]) -> list[WrittenDraft]:
        """A draft for each brief, but for those that got no valid reply."""
        session = self._open_session()
        # The very first goes ahead, so that a filter does not get a text it refuses from them all.
        ahead = 1 if briefs[0].number == 0 else 0
        results = await session.each(briefs[:ahead], self._write_one)
        results += await session.each(briefs[ahead:], self._write_one)
        drafts = [result for result in results if isinstance(result, WrittenDraft)]
        if ahead and not drafts:
            raise NoAnswer(f"No draft was written. {results[0]}")
        return drafts

    async def _write_one(self, brief: Brief) -> WrittenDraft:
        def read(reply: dict[str, Any]) -> WrittenDraft:
            return WrittenDraft(read_text(reply.get("text")), brief.draft, _remark(reply.get("change")))

        async def ask(data: dict[str, Any]) -> WrittenDraft:
            values: dict[str, Any] = {name: name in data for name in ("draft", "language", "other_voices")}
            values |= {"number": brief.number, "known": brief.origin and ("origin" if "origin" in data else "draft")}
            properties = {"needs": _STRING, "text": _STRING, "change": _STRING}
            task = Task("mediate_draft", child_seed(self._seed, brief.number), data, properties, values)
            return await self._open_session().ask(task, read)

        return await self._fitted(partial(_shown_brief, brief), ask)

    async def judge(self, turn: MediationTurn, texts: list[str]) -> list[list[Prediction]]:
        """For each of the turn's audiences, a prediction for each text."""
        return await self._open_session().all(turn.audiences, partial(self._judge_one, turn, texts))

    async def _judge_one(self, turn: MediationTurn, texts: list[str], audience: Audience) -> list[Prediction]:
        seed = child_seed(self._seed, "judge", turn.number, audience.name)
        codes, language = Codes(texts, range(len(texts)), seed), self._effort.language
        entry = schema_object({"code": codes.schema, "objection": _STRING, "accept": {"type": "integer"}})
        values = {"count": len(texts), "person": audience.people == 1, "language": bool(language)}

        def show(most: int) -> dict[str, Any]:
            shown = {"topic": turn.topic, "language": language, "last_winner": turn.last_winner}
            return _without_blanks(shown | {"audience": shown_audience(audience, most), "statements": codes.statements})

        def read(reply: dict[str, Any]) -> list[Prediction]:
            entries = _by_code(codes, reply.get("predictions"))
            return [Prediction(read_number(e.get("accept"), 100) / 100, _remark(e.get("objection"))) for e in entries]

        async def ask(data: dict[str, Any]) -> list[Prediction]:
            task = Task("mediate_judge", seed, data, {"predictions": array_of(entry, len(texts))}, values, ranks=True)
            return await self._open_session().ask(task, read)

        return await self._fitted(show, ask)

    async def vet(self, turn: MediationTurn, texts: list[str]) -> dict[str, str]:
        """The drafts that are off the topic, vague or invent facts, each with that finding."""
        seed = child_seed(self._seed, "vet", turn.number)
        codes = Codes(texts, range(len(texts)), seed)
        entry = schema_object({"code": codes.schema, "finding": {"type": "string", "enum": list(FINDINGS)}})

        def show(most: int) -> dict[str, Any]:
            # A fact is not invented if any writer was shown it.
            material = {audience.name: shown_audience(audience, most) for audience in all_words(turn.briefs)}
            others = turn.briefs[0].other_voices[:most]
            shown = {"topic": turn.topic, "audiences": material, "other_voices": others, "statements": codes.statements}
            return _without_blanks(shown)

        def read(reply: dict[str, Any]) -> dict[str, str]:
            findings = [entry.get("finding") for entry in _by_code(codes, reply.get("findings"))]
            if any(finding not in FINDINGS for finding in findings):
                raise ValueError(f"each finding must be one of {', '.join(FINDINGS)}")
            return {text: str(finding) for text, finding in zip(texts, findings, strict=True) if finding != "sound"}

        async def ask(data: dict[str, Any]) -> dict[str, str]:
            task = Task("mediate_vet", seed, data, {"findings": array_of(entry, len(texts))}, {"count": len(texts)})
            return await self._open_session().ask(task, read)

        return await self._fitted(show, ask, WORDS_SHOWN * len(turn.briefs))

    async def _fitted(
        self,
        show: Callable[[int], dict[str, Any]],
        ask: Callable[[dict[str, Any]], Awaitable[T]],
        most: int = WORDS_SHOWN,
    ) -> T:
        """Ask with as many of the group's texts as fit in the model's context and pass its filter."""
        session = self._open_session()
        screen = self._screen = self._screen or Screen(session)
        while True:
            data = show(most)
            try:
                answer = await screen.ask(data, ask)
            except TooLong:
                while most > 1 and show(most) == data:
                    most //= 2
                if show(most) == data:
                    raise
                session.note(f"The model was shown only some of the group's texts. {RAISE_THE_CONTEXT} to show more.")
            else:
                if screen.refused:
                    session.note("The model was not shown the texts that the endpoint's content filter refused.")
                return answer


def all_words(briefs: Sequence[Brief]) -> list[Audience]:
    """Each audience with all the words that any of these briefs shows."""
    audiences = []
    for excerpts in zip(*(brief.audiences for brief in briefs), strict=True):
        first = excerpts[0]
        opinions = list(dict.fromkeys(text for each in excerpts for text in each.opinions))
        critiques = list(dict.fromkeys(text for each in excerpts for text in each.critiques))
        audiences.append(replace(first, opinions=opinions, critiques=critiques, acceptance=None, objection=""))
    return audiences


def mediation_cost(dispute: Dispute, effort: MediationEffort) -> Cost:
    """The most that a mediation costs, without retries. It often stops sooner."""
    drafts, judgings = most_calls(dispute, effort)
    everyone = tokens_in(dump_json([dispute.topic, *(shown_audience(each) for each in dispute.audiences)]))
    texts = effort.drafts + 2
    cost = one_call(_EXTRA_INSTRUCTION_TOKENS + everyone + STATEMENT_TOKENS, STATEMENT_TOKENS + _NOTES_TOKENS) * drafts
    cost += (
        one_call(everyone / len(dispute.audiences) + texts * STATEMENT_TOKENS, texts * _PREDICTION_TOKENS) * judgings
    )
    cost += one_call(everyone + texts * STATEMENT_TOKENS, texts * _PREDICTION_TOKENS) * (effort.steps * effort.vetted)
    if effort.max_calls and cost.calls > effort.max_calls:
        part = effort.max_calls / cost.calls
        return Cost(effort.max_calls, round(cost.input_tokens * part), round(cost.output_tokens * part))
    return cost


async def mediate_profile(
    session: Session,
    profile: Profile,
    words: Mapping[int, Mapping[str, str]],
    seed: int = 0,
    effort: MediationEffort | None = None,
) -> MediationOutcome:
    """Mediate a group with a model, storing nothing but its replies.

    Args:
        session: The model, and its budget.
        profile: The topic, the statements so far, and the voters' ratings or rankings of them.
        words: By row, a voter's `opinion`, `critique` or `persona`.
        seed: It decides the camps, the samples and the order in which texts are shown.
        effort: By default, up to 4 steps of 6 vetted drafts.

    Returns:
        The outcome, whose `finalists[0].text` is the best draft.
    """
    effort = effort or MediationEffort(vetted=True)
    mediation = Mediation(describe_dispute(profile.topic, members_of(profile, words), profile, seed=seed), effort)
    mediator = ModelMediator(lambda: session, seed, effort)
    while mediation.turn:
        mediation.record(await mediator.take_turn(mediation.turn))
    try:
        return mediation.outcome()
    except VetocoreError as error:  # No draft was usable, which need not stop other work.
        raise NoAnswer(str(error)) from None
