"""A mediation with no model: the calling assistant gets each brief, and sends back drafts and predictions."""

from dataclasses import asdict, replace
from typing import Annotated, NotRequired, cast

from pydantic import Field, with_config
from typing_extensions import TypedDict

from vetocore import prompts
from vetocore.core import limits
from vetocore.core.errors import VetocoreError, clip, some
from vetocore.core.mediation.audiences import WORDS_SHOWN
from vetocore.core.mediation.machine import COMFORTABLE, Mediation
from vetocore.core.mediation.turns import MediationTurn, Prediction, TurnReply, WrittenDraft
from vetocore.core.refusals import is_refusal
from vetocore.deliberation.context import Context
from vetocore.deliberation.mediating.concluding import Mediated, add_finalists, reply_to_mediation
from vetocore.deliberation.mediating.planning import MediationPlan
from vetocore.deliberation.round import finalists, winner
from vetocore.deliberation.round.group import Group
from vetocore.formats.text import dump_json
from vetocore.formats.validation import STRICT, Many, Name, Real, Text
from vetocore.llm.mediator import LONGEST_REMARK, all_words, shown_audience
from vetocore.llm.settings import tokens_in
from vetocore.store.tables.mediations import MediationRow

# With the calls that set a deliberation up, these keep a whole mediation to six calls.
STEPS, DRAFTS = 3, 4
MOST_TOKENS = 12_000


@with_config(STRICT)
class JudgedText(TypedDict, total=False):
    """A new draft (`text`), or a text of the brief (`id`), with each audience's predicted acceptance in percent."""

    id: Name
    text: Text
    based_on: Name
    change: Text
    accept: Many[Annotated[Real, Field(ge=0, le=100)]]
    objection: Text
    fault: Text


class RatedText(TypedDict):
    text: str
    accept: int


class BriefAudience(TypedDict, total=False):
    name: str
    share: str
    opinions: list[str]
    critiques: list[str]
    personas: list[str]
    likes: list[str]
    dislikes: list[str]
    rated: list[RatedText]


class BriefText(TypedDict, total=False):
    id: str
    text: str
    win_over: str


class AssistantsBrief(TypedDict, total=False):
    """`improve` holds the texts to draft from, and `judge` those to predict for besides the new drafts."""

    topic: str
    language: str
    last_winner: str
    audiences: list[BriefAudience]
    other_voices: list[str]
    improve: list[BriefText]
    judge: list[BriefText]


class NextBrief(TypedDict):
    """What the assistant is to write and judge now."""

    deliberation_id: str
    status: str
    step: int
    brief: AssistantsBrief
    notes: NotRequired[list[str]]
    next_step: str


def plan_under_way(context: Context, group: Group) -> MediationPlan | None:
    """The plan of the round's unfinished mediation, if it has one."""
    with context.db.read() as tx:
        row = tx.mediations.unfinished(group.id)
    return finalists.restored(MediationPlan, row.plan) if row and row.round == group.round else None


def begin(context: Context, group: Group, plan: MediationPlan) -> NextBrief:
    """The first brief or, if this very mediation is under way, its current one."""
    mediation = Mediation(plan.dispute, plan.effort)
    with context.db.write() as tx:
        row = tx.mediations.unfinished(group.id)
        if row and row.round == group.round and finalists.restored(MediationPlan, row.plan) == plan:
            mediation = _replayed(row)[1]
        else:
            tx.mediations.put(group.id, group.round, asdict(plan), [], None)
    return _next_brief(group.id, mediation)


def go_on(context: Context, group: Group, entries: list[JudgedText]) -> NextBrief | Mediated:
    """Record the assistant's work, and give the next brief or the result. Sending the same again changes nothing."""
    written = [entry["text"] for entry in entries if "text" in entry and "id" not in entry]
    with context.db.write() as tx:
        row, facts = tx.mediations.unfinished(group.id), finalists.latest(tx, group.id)
        if row is None:
            if facts is None or facts.driver != "assistant":
                raise VetocoreError(
                    f"No brief of d{group.id} is waiting for a `reply`. Call mediate without one first."
                )
        else:
            winner.require_open(tx.deliberations.get(group.id), row.round)
            plan, mediation = _replayed(row)
            assert mediation.turn
            if row.turns and written and written == [draft["text"] for draft in row.turns[-1]["drafts"]]:
                return _next_brief(group.id, mediation)
            reply = _read(mediation.turn, entries)
            mediation.record(reply)
            if mediation.turn:
                tx.mediations.put(group.id, row.round, row.plan, [*row.turns, asdict(reply)], None)
                return _next_brief(group.id, mediation)
            facts = add_finalists(tx, group.id, plan, mediation.outcome(), "assistant")
    result = reply_to_mediation(context, group.id, facts)
    if row is None:
        result["notes"].append("This mediation had already ended, so the reply was not used.")
    return result


def _replayed(row: MediationRow) -> tuple[MediationPlan, Mediation]:
    plan = finalists.restored(MediationPlan, row.plan)
    mediation = Mediation(plan.dispute, plan.effort)
    for reply in row.turns:
        mediation.record(finalists.restored(TurnReply, reply))
    return plan, mediation


def _ids(turn: MediationTurn) -> dict[str, str]:
    """The id of each text in a turn's brief. They differ from step to step, so that a late reply is noticed."""
    texts = dict.fromkeys([*(brief.draft for brief in turn.briefs if brief.draft), *turn.texts])
    return {text: f"t{turn.number}.{k}" for k, text in enumerate(texts, 1)}


def _next_brief(deliberation: int, mediation: Mediation) -> NextBrief:
    turn = mediation.turn
    assert turn
    most = everything = WORDS_SHOWN * len(turn.briefs)
    while most > 1 and tokens_in(dump_json(_brief(turn, most))) > MOST_TOKENS:
        most //= 2
    brief = _brief(turn, most)
    instructions = prompts.render(
        "mediate_assistant",
        count=len(turn.briefs),
        names=[audience.name for audience in turn.audiences],
        people=mediation.dispute.kind == "people",
        first=turn.number == 1,
        **{name: name in brief for name in ("improve", "judge", "language", "other_voices")},
    )
    reply: NextBrief = {
        "deliberation_id": f"d{deliberation}",
        "status": "needs_input",
        "step": turn.number,
        "brief": brief,
        "next_step": instructions,
    }
    if brief != _brief(turn, everything):
        reply["notes"] = ["The group's words are too long for one brief, so it holds a sample. Tell the user so."]
    return reply


def _brief(turn: MediationTurn, most: int) -> AssistantsBrief:
    ids, first = _ids(turn), turn.briefs[0]
    audiences = []
    # The turn's audiences leave out the statements on which the judge is checked, which the briefs' do not.
    for audience, words in zip(turn.audiences, all_words(turn.briefs), strict=True):
        whole = replace(audience, opinions=words.opinions, critiques=words.critiques)
        audiences.append({"name": audience.name, **shown_audience(whole, most)})
    improve = {}
    for each in turn.briefs:
        if each.draft:
            improve[each.draft] = {"id": ids[each.draft], "text": each.draft}
            if cool := [a.name for a in each.audiences if a.acceptance is not None and a.acceptance < COMFORTABLE]:
                improve[each.draft]["win_over"] = ", ".join(cool)
    brief = {
        "topic": turn.topic,
        "language": first.language,
        "last_winner": turn.last_winner,
        "audiences": audiences,
        "other_voices": first.other_voices[:most],
        "improve": list(improve.values()),
        "judge": [{"id": ids[text]} if text in improve else {"id": ids[text], "text": text} for text in turn.texts],
    }
    return cast(AssistantsBrief, {name: value for name, value in brief.items() if value})


def _read(turn: MediationTurn, entries: list[JudgedText]) -> TurnReply:
    """The assistant's entries as a turn's work, or one error that says what to mend."""
    ids = _ids(turn)
    texts = {id_: text for text, id_ in ids.items()}

    def text_of(id_: str) -> str:
        if id_ not in texts:
            raise VetocoreError(
                f"The current brief has no text '{clip(id_)}'. Its ids are: {some(texts, 20) or 'none'}. "
                "Give a new draft a `text` and no `id`. To see the brief again, call mediate without `reply`."
            )
        return texts[id_]

    reply = TurnReply([], {})
    for entry in entries:
        if "id" not in entry and "text" not in entry:
            raise VetocoreError("Give each entry of `reply` a new `text`, or the `id` of a text in the brief.")
        text = text_of(entry["id"]) if "id" in entry else entry["text"]
        if text not in ids:
            if is_refusal(text):
                raise VetocoreError(f"'{clip(text)}' is a refusal, not a draft. Leave it out of `reply`.")
            based_on = text_of(entry["based_on"]) if "based_on" in entry else None
            reply.drafts.append(WrittenDraft(text, based_on, clip(entry.get("change", ""), LONGEST_REMARK)))
        if "fault" in entry:
            reply.faults[text] = entry["fault"]
        if text not in ids or text in turn.texts:
            reply.predictions[text] = _predictions(turn, entry, text)
    if missing := [ids[text] for text in turn.texts if text not in reply.predictions]:
        raise VetocoreError(
            f"`reply` lacks {some(missing, 20)}. Add each, as its `id` with `accept`, and send it all again."
        )
    if not reply.drafts and turn.number == 1:
        raise VetocoreError("`reply` has no new draft. Add some, each as its `text` with `accept`.")
    if len(reply.drafts) > limits.TRIED_TEXTS:
        raise VetocoreError(f"`reply` has {len(reply.drafts):,} drafts. Send the {len(turn.briefs)} best.")
    if 0 < max((each.share for shares in reply.predictions.values() for each in shares), default=0) <= 0.01:
        raise VetocoreError("`accept` holds percentages. Give them from 0 to 100, not from 0 to 1.")
    return reply


def _predictions(turn: MediationTurn, entry: JudgedText, text: str) -> list[Prediction]:
    """The one objection is that of those who accept it least."""
    percents = entry.get("accept", [])
    if len(percents) != len(turn.audiences):
        names = ", ".join(audience.name for audience in turn.audiences)
        raise VetocoreError(f"'{clip(text)}' needs `accept`: a percentage for each of {names}, in that order.")
    objection = clip(entry.get("objection", ""), LONGEST_REMARK)
    coolest = percents.index(min(percents))
    return [Prediction(percent / 100, objection if k == coolest else "") for k, percent in enumerate(percents)]
