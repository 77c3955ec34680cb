"""Saving what a participant changed on their page."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from vetocore.deliberation.context import Context
from vetocore.deliberation.group.verdicts import refresh_verdict
from vetocore.deliberation.participants import poll_step, proposing, run_turn
from vetocore.deliberation.participants.ranking import places_key, tiers_from
from vetocore.deliberation.participants.visit import Problem, Visit, checked_text, number, number_pair
from vetocore.deliberation.round import recording
from vetocore.deliberation.round.stances import record_stances
from vetocore.formats.ballots import tiers_ballot

Form = Mapping[str, str]


@dataclass
class SaveOutcome:
    """What was done; what went wrong with the other parts; and what was typed in those, to show again."""

    parts: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    typed: dict[str, str] = field(default_factory=dict)


def save(context: Context, token: str, form: Form) -> SaveOutcome:
    """Save each part that the person changed on their page. A part left alone never overwrites a newer answer."""
    with context.db.write() as tx:
        visit = Visit(context, tx, token)
        saved = _save_parts(visit, _tidied(form))
    if "stance" in saved.parts:
        refresh_verdict(context, visit.id)
    return saved


def _save_parts(visit: Visit, form: Form) -> SaveOutcome:
    saved = SaveOutcome()
    for part in _PARTS:
        fields = part.fields_in(form)
        if not fields:
            continue
        try:
            with visit.tx.attempt():
                if done := part.save(visit, form):
                    saved.parts.append(done)
        except Problem as problem:
            saved.problems.append(problem)
            if part.is_edited(form):
                saved.typed.update(fields)
    saved.problems += visit.remarks
    return saved


def unsaved(form: Form) -> dict[str, str]:
    """The fields of the parts that the person has changed, to show again without saving them."""
    form = _tidied(form)
    typed = {}
    for part in _PARTS:
        if part.is_edited(form):
            typed.update(part.fields_in(form))
    return typed


def _tidied(form: Form) -> Form:
    return {name: value.replace("\r\n", "\n").strip() for name, value in form.items()}


def _changed(form: Form, name: str) -> bool:
    return name in form and form[name] != form.get(f"{name}_was", "")


def _tap(visit: Visit, form: Form) -> str:
    return poll_step.tap(visit, *number_pair(form["answer"]))


def _skip(visit: Visit, form: Form) -> str:
    return poll_step.skip(visit, number(form["skip"]))


def _rate_more(visit: Visit, form: Form) -> str:
    poll_step.rate_more(visit)
    return "tap"


def _undo_tap(visit: Visit, form: Form) -> str:
    poll_step.undo_tap(visit, *number_pair(form["undo"]))
    return "undo"


def _undo_turn(visit: Visit, form: Form) -> str:
    run_turn.undo_turn(visit, number(form["undo_query"]))
    return "undo"


def _turn(visit: Visit, form: Form) -> str | None:
    least = number(form.get("least"))
    if not least or "undo_query" in form:
        return None
    run_turn.answer_turn(visit, number(form.get("query")), least)
    return "answer"


def _places(form: Form) -> dict[int, str]:
    return {number(name.removeprefix("place_")): value for name, value in form.items() if name.startswith("place_")}


def _ranking_changed(form: Form) -> bool:
    given = _places(form)
    return bool(given) and places_key(given) != form.get("places_was", "")


def _ranking(visit: Visit, form: Form) -> str | None:
    if not _ranking_changed(form):
        return None
    visit.require_in_time()
    given = _places(form)
    if not any(given.values()) or any(value and not number(value) for value in given.values()):
        raise Problem("ranking_empty")
    round_ = number(form.get("round"))
    if not 1 <= round_ <= visit.round or min(given) < 1 or max(given) > visit.tx.statements.last_number(visit.id):
        raise Problem("ranking_mismatch")
    tiers = tiers_from({statement: number(value) for statement, value in given.items()})
    recording.record_ballots(visit.tx, visit.id, round_, {visit.voter: tiers_ballot(tiers)}, "person", "link")
    if round_ < visit.round:
        visit.remarks.append(Problem("ranking_late", number=round_))
        return None
    return "ranking"


def _stance(visit: Visit, form: Form) -> str:
    statement, accepts = number_pair(form["stance"])
    found = visit.tx.statements.find(visit.id, statement)
    if not found or found.status != "current" or accepts > 1:
        raise Problem("stale_question")
    record_stances(visit.tx, visit.id, visit.round, {visit.voter: {statement: bool(accepts)}}, "person")
    return "stance"


def _opinion(visit: Visit, form: Form) -> str | None:
    if not _changed(form, "opinion"):
        return None
    recording.record_comment(visit.tx, visit.id, visit.round, visit.voter, checked_text(form["opinion"]), "person")
    return "opinion"


def _critique(visit: Visit, form: Form) -> str | None:
    if not _changed(form, "critique"):
        return None
    text = checked_text(form["critique"])
    round_, statement = number_pair(form.get("critique_of", ""))
    if not 1 <= round_ <= visit.round or not visit.tx.statements.find(visit.id, statement):
        raise Problem("critique_mismatch")
    recording.record_comment(visit.tx, visit.id, round_, visit.voter, text, "person", statement)
    latest = visit.tx.rounds.latest(visit.id)
    if not latest or (latest.number, latest.winner) != (round_, statement):
        visit.remarks.append(Problem("critique_moved"))
    return "critique"


def _corrections(form: Form) -> dict[int, str]:
    names = [name for name in form if name.startswith("correct_") and not name.endswith("_was")]
    return {number(name.removeprefix("correct_")): form[name] for name in names if form[name] and _changed(form, name)}


def _correction(visit: Visit, form: Form) -> str | None:
    corrections = _corrections(form)
    for proposal, text in corrections.items():
        proposing.correct(visit, proposal, checked_text(text))
    return "correction" if corrections else None


def _take_back(visit: Visit, form: Form) -> str:
    proposing.withdraw(visit, number(form["take_back"]))
    return "taken_back"


def _proposal(visit: Visit, form: Form) -> str | None:
    if not _changed(form, "proposal") or not form["proposal"]:
        return None
    return proposing.add(visit, checked_text(form["proposal"]))


@dataclass(frozen=True)
class _Part:
    """A part of the page that is saved by itself. `save` names what it did, if anything.

    Its fields are its `names`, and those that begin with `prefix`.
    """

    save: Callable[[Visit, Form], str | None]
    names: tuple[str, ...]
    prefix: str | None = None
    is_edited: Callable[[Form], bool] = lambda form: False

    def fields_in(self, form: Form) -> dict[str, str]:
        return {
            name: value
            for name, value in form.items()
            if name in self.names or (self.prefix and name.startswith(self.prefix))
        }


# Proposals come last, since the other parts were made on a page that did not show them.
_PARTS = [
    _Part(_tap, ("answer",)),
    _Part(_skip, ("skip",)),
    _Part(_rate_more, ("rate_more",)),
    _Part(_undo_tap, ("undo",)),
    _Part(_undo_turn, ("undo_query",)),
    _Part(_turn, ("query", "least"), is_edited=lambda form: "least" in form),
    _Part(_ranking, ("round", "places_was"), "place_", _ranking_changed),
    _Part(_stance, ("stance",)),
    _Part(_critique, ("critique", "critique_of"), is_edited=lambda form: _changed(form, "critique")),
    _Part(_opinion, ("opinion",), is_edited=lambda form: _changed(form, "opinion")),
    _Part(_correction, (), "correct_", lambda form: bool(_corrections(form))),
    _Part(_take_back, ("take_back",)),
    _Part(_proposal, ("proposal",), is_edited=lambda form: _changed(form, "proposal")),
]
