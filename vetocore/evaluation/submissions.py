"""Winners that other systems chose, handed in to be scored beside the rules."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, NotRequired

from pydantic import BeforeValidator, TypeAdapter, with_config
from typing_extensions import TypedDict

from vetocore.core.errors import VetocoreError, clip
from vetocore.core.newcomers import with_newcomer
from vetocore.core.profile import Profile
from vetocore.evaluation.cases import Case
from vetocore.evaluation.trials import NewText, Trial
from vetocore.formats.ballots import Names, fold
from vetocore.formats.tables import make_table, text_rows
from vetocore.formats.text import decode, load_json, read_bytes
from vetocore.formats.validation import STRICT, Many, Name, Ref, Text, check, from_json
from vetocore.results.scores import score


@with_config(STRICT)
class Submission(TypedDict):
    """What another system chose for a file: a `winner` in it, or a new `text` with each ballot's `positions` for it."""

    file: Ref
    rule: Name
    winner: NotRequired[Ref]
    text: NotRequired[Text]
    positions: NotRequired[Many[int | None]]


Submissions = Many[Annotated[Submission, BeforeValidator(from_json)]]
_SUBMISSIONS: TypeAdapter[list[Submission]] = TypeAdapter(Submissions)


def read_winners(path: str | Path) -> list[Submission]:
    """Read submissions from a JSON list, or a table with the same fields as columns."""
    text = decode(read_bytes(Path(path)), None, [])
    if text.lstrip().startswith("["):
        return check(_SUBMISSIONS, load_json(text), f"In {path}: ")
    table = make_table(text_rows(text, {}), {"header_row": 1}, [])
    rows = []
    for k in range(len(table.rows)):
        rows.append({fold(column.heading): column.cells[k] for column in table.columns if column.cells[k]})
    return check(_SUBMISSIONS, rows, f"In {path}: ")


def by_case(winners: Iterable[Submission], cases: Sequence[Case]) -> dict[str, list[Submission]]:
    """The submissions, checked, under the name of each case."""
    names = [case.name for case in cases]
    submitted: dict[str, list[Submission]] = {name: [] for name in names}
    for submission in check(_SUBMISSIONS, list(winners), "In `winners`: "):
        submitted[_case_named(submission["file"], names)].append(submission)
    return submitted


def _case_named(file: str, names: Sequence[str]) -> str:
    """The case of that name, or else the one whose path ends the same way."""
    found = [name for name in names if name == file]
    if not found:
        path = "/" + Path(file).as_posix()
        found = [name for name in names if path.endswith(f"/{name}") or f"/{name}".endswith(path)]
    if len(found) != 1:
        raise VetocoreError(
            f"In `winners`, '{clip(file)}' names {len(found)} of the files. Name one, like '{names[0]}'."
        )
    return found[0]


def hand_in(case: Case, submissions: Iterable[Submission]) -> list[Trial | NewText]:
    """The trial of each submission, or its text if someone has yet to place it.

    Each is scored at once, since the profile that holds a new text is a whole copy and too large to keep.
    """
    outcomes: list[Trial | NewText] = []
    repeats: Counter[str] = Counter()
    for submission in submissions:
        rule = submission["rule"]
        repeats[rule] += 1
        located = _locate(case, submission)
        if located is None:
            outcomes.append(NewText(rule, submission["text"], repeats[rule]))
        else:
            profile, position = located
            (winner,) = score(profile, [position], estimates=False)
            outcomes.append(case.trial(repeats[rule], rule, winner))
    return outcomes


def _locate(case: Case, submission: Submission) -> tuple[Profile, int] | None:
    """A profile that holds the submitted statement, and its position there. None if a model must place it."""
    profile = case.profile
    if ("winner" in submission) == ("text" in submission):
        raise VetocoreError(f"In `winners`, give '{submission['rule']}' either a `winner` or a `text` for {case.name}.")
    if "winner" in submission:
        position_of = Names("statement", dict(enumerate(profile.texts)), dict(enumerate(profile.ids)))
        return profile, position_of(submission["winner"])
    if "positions" in submission:
        return with_newcomer(profile, submission["text"], submission["positions"]), profile.statement_count
    if submission["text"] in profile.texts:
        return profile, profile.texts.index(submission["text"])
    return None
