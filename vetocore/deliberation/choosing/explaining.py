"""Why a statement stands where it does: a brief from which to write the next draft."""

from dataclasses import replace
from functools import cached_property
from typing import NotRequired, TypedDict

from vetocore.core import limits
from vetocore.core.acceptance import Verdict
from vetocore.core.discontent import Discontent, DiscontentVoter, discontent
from vetocore.core.errors import VetocoreError, clip
from vetocore.core.estimate.judgements import judgements
from vetocore.core.figures import GroupDict, ScoredDict
from vetocore.core.notices import Notice, notice
from vetocore.core.result import singles_out
from vetocore.deliberation.choosing.choice import FEW_IDS, overview_of
from vetocore.deliberation.context import Context
from vetocore.deliberation.paging import Paged, page
from vetocore.deliberation.round import evidence, winner
from vetocore.deliberation.round.reported import reported_state
from vetocore.deliberation.round.state import CoverageDict, State
from vetocore.deliberation.use_case import use_case
from vetocore.formats.validation import Count, Offset, Ref
from vetocore.results.facts import FactFinder
from vetocore.results.figures import groups
from vetocore.results.overview import Overview
from vetocore.store.tables.answers import Comment
from vetocore.wording.advice import if_offered
from vetocore.wording.reply import with_sentences
from vetocore.wording.result import ResultWords
from vetocore.wording.translator import translator

# Without a `limit`, a brief names this many people, and cuts their words at this many characters.
FEW_PEOPLE, BRIEF_WORDS = 8, 400


class OwnWords(TypedDict):
    text: str
    source: str


class DiscontentEntry(TypedDict):
    """`place` runs from 0 (their last) to 1 (their first)."""

    voter_id: str
    name: str
    group: NotRequired[str]
    place: float
    estimated: NotRequired[bool]
    prefers: list[str]
    opinion: NotRequired[OwnWords]
    critique: NotRequired[OwnWords]


class OtherCritique(OwnWords):
    voter_id: str


class Preferred(TypedDict):
    id: str
    text: str
    people: int


class Explanation(Paged, CoverageDict):
    """`preferred` holds what the least content prefer to it. Only the `summary` is safe to pass on to the group."""

    summary: str
    verdict: Verdict
    round: int
    statement: ScoredDict
    groups: list[GroupDict]
    unplaced: NotRequired[int]
    least_content: list[DiscontentEntry]
    other_critiques: list[OtherCritique]
    preferred: list[Preferred]


class Explainer:
    """One statement, by default the round's winner, in the latest round that has answers."""

    def __init__(self, context: Context, deliberation_id: str, statement_id: str | None) -> None:
        self.state: State = reported_state(context, deliberation_id, None)
        group = self.state.group
        with context.db.read() as tx:
            result = tx.rounds.find(group.id, group.round)
            stand_in = winner.stand_in(tx, result) if result else None
            if statement_id:
                number = group.statement(statement_id)
            elif stand_in:
                number = stand_in
            else:
                reason = f"its winner, s{result.winner}, was withdrawn" if result else "none was chosen yet"
                raise VetocoreError(
                    f"d{group.id} has no winner to explain: {reason}. Give a `statement_id`, or select one first."
                )
            self.announced = winner.announced(tx, group.row, result) if result and number == stand_in else None
            self.own_claim = winner.own_claim(tx, group.row, result) if result and number == stand_in else None
            criticised = result.winner if result and number == stand_in else number
            self.critiques = evidence.critiques_of(tx, group.id, group.round, criticised, group.voters)
            self.opinions = evidence.opinions(tx, group.id)
        self.position = self.state.position(f"s{number}")
        self.seed = result.result["seed"] if result else group.row.seed
        self.discontent: Discontent = discontent(self.state.profile, self.position, self.seed)

    @cached_property
    def members(self) -> list[DiscontentVoter]:
        """The least content. They include anyone who criticised it and whose place for it is only a model's guess."""
        profile, listed = self.state.profile, {member.row for member in self.discontent.members}
        preferred, critics = profile.compare(self.position)[0], []
        for row, voter in enumerate(self.state.voters):
            critique = self.critiques.get(voter)
            if critique and critique.source != "model" and profile.sources[row] == "model" and row not in listed:
                place = 1 - preferred[row].sum() / max(profile.statement_count - 1, 1)
                critics.append(DiscontentVoter(row, float(place), estimated=True, prefers=[]))
        return critics + self.discontent.members

    def other_critiques(self) -> list[Comment]:
        """What the rest said of it, with real words first."""
        listed = {self.state.voters[member.row] for member in self.members}
        others = [critique for voter, critique in self.critiques.items() if voter not in listed]
        return sorted(others, key=lambda critique: critique.source == "model")

    def words_of(self, member: DiscontentVoter) -> dict[str, Comment]:
        voter = self.state.voters[member.row]
        said = {"opinion": self.opinions.get(voter), "critique": self.critiques.get(voter)}
        return {kind: comment for kind, comment in said.items() if comment and comment.text}


@use_case
def explain_statement(
    context: Context,
    deliberation_id: Ref,
    statement_id: Ref | None = None,
    *,
    offset: Offset = 0,
    limit: Count | None = None,
) -> Explanation:
    """Who is least content with a statement (by default the winner), what they prefer to it, and what they said."""
    explainer = Explainer(context, deliberation_id, statement_id)
    state, found = explainer.state, explainer.discontent
    profile, scores = state.profile, state.scores_for(explainer.seed)
    view = overview_of(state, explainer.position, state.group.row.rule, explainer.seed, own_claim=explainer.own_claim)
    facts = FactFinder(view).reception()
    merged = (
        [each for each in explainer.announced.alerts if each.code == "result_merged"] if explainer.announced else []
    )
    words = ResultWords(replace(facts, alerts=merged), translator())
    # A run's result shows no camps, but the facilitator gets the same groups whichever statement is explained.
    of_the_answers = replace(view, own_claim=None)
    camps = of_the_answers.camps(anonymous=False)
    camp_of = {row: camp.name for camp in camps.camps for row in camp.rows.tolist()} if camps else {}

    def entry(member: DiscontentVoter) -> DiscontentEntry:
        shown: DiscontentEntry = {
            "voter_id": profile.voter_ids[member.row],
            "name": profile.names[member.row],
            "place": round(member.place, 2),
            "prefers": [profile.ids[j] for j in member.prefers],
        }
        if member.row in camp_of:
            shown["group"] = camp_of[member.row]
        if member.estimated:
            shown["estimated"] = True
        said = {
            kind: OwnWords(text=comment.text if limit else clip(comment.text, BRIEF_WORDS), source=comment.source)
            for kind, comment in explainer.words_of(member).items()
        }
        if "opinion" in said:
            shown["opinion"] = said["opinion"]
        if "critique" in said:
            shown["critique"] = said["critique"]
        return shown

    # Those who said something come first, since a draft is written to their words.
    members = sorted(explainer.members, key=lambda member: not explainer.words_of(member))
    listed = page(members[offset : offset + (limit or FEW_PEOPLE)], entry, offset, limit, len(members))
    preferred = [
        Preferred(id=profile.ids[j], text=clip(profile.texts[j], 700), people=people) for j, people in found.preferred
    ]
    result: Explanation = {
        "summary": words.explanation(_least_content(view, found)),
        "verdict": facts.verdict,
        "round": state.group.round,
        "statement": with_sentences(scores[explainer.position].to_dict(FEW_IDS), covered=state.coverage),
        "groups": groups(of_the_answers),
        "unplaced": camps.unplaced if camps else 0,
        "least_content": listed.items,
        "other_critiques": [
            OtherCritique(voter_id=f"v{each.voter}", text=clip(each.text, BRIEF_WORDS), source=each.source)
            for each in explainer.other_critiques()[:FEW_PEOPLE]
        ],
        "preferred": preferred,
        **state.about,
        **listed.footer(""),
    }
    if not result["unplaced"]:
        del result["unplaced"]
    check_it = if_offered("try_statements", " check it with try_statements,")
    result["next_step"] = (
        f"Call mediate to draft for them. Or write a draft yourself,{check_it} and "
        f"call add_statements. Do not pass their names or words on to the group. {result['next_step']}"
    ).strip()
    return result


def _least_content(view: Overview, found: Discontent) -> list[Notice]:
    if not found.members:
        return [notice("content_all")]
    best, people = found.preferred[0]
    if people < limits.SMALLEST_CAMP:
        return []  # What so few prefer could give them away.
    text, answered = view.profile.texts[best], judgements(view.profile).answered
    if singles_out(answered, found.people) or singles_out(found.people, people):
        return [notice("discontent_most" if 2 * people > found.people else "discontent_some", text=text)]
    return [notice("discontent_count", people=found.people, count=people, text=text)]
