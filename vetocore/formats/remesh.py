"""A Remesh export: people's answers to open questions ("thoughts"), with their votes on them and between them.

Give the folder with the `verbatim_map`, `binary` and `preference` files, or join them end to end. Each written answer
is a statement, with its author. Equal votes are not ties. "Not sure", "similar" and contradictions count as unanswered,
and `unlisted` has no effect.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from vetocore.core import limits
from vetocore.core.cancelling import stoppable
from vetocore.core.errors import VetocoreError, clip, plural
from vetocore.core.mass import Author
from vetocore.core.profile import Profile
from vetocore.formats.ballots import Ballot, build_profile, fold
from vetocore.formats.format import Export, Format, OpenedFile
from vetocore.formats.suggesting import choose_one
from vetocore.formats.tables import Row
from vetocore.formats.tables.words import squeeze

# Each part of an export, by the end of its file's name, with the headings that are read from it.
_PARTS = {
    "verbatim_map": ("questionid", "participantid", "thoughtid", "questiontext", "thoughttext"),
    "binary": ("questionid", "participantid", "thoughtid", "vote"),
    "preference": ("questionid", "participantid", "thoughtaid", "thoughtbid", "vote"),
}
_FILE_NAME = re.compile(rf"(.*?)({'|'.join(_PARTS)})\.csv")
_AGREEMENT = {"agree": 1, "disagree": -1}
_BOTH = {"i agree with both": 1, "i disagree with both": -1}
_NO_PREFERENCE = ("i'm not sure", "these are similar")


@dataclass
class _RemeshVotes:
    """One person's answers, by thought id: `votes` are 1 for agree and -1 for disagree; `pairs` are (better, worse)."""

    votes: dict[str, int] = field(default_factory=dict)
    pairs: list[tuple[str, str]] = field(default_factory=list)


def _claims(opened: OpenedFile) -> bool:
    return any(opened.header_with(*headings) is not None for headings in _PARTS.values())


def _exports(names: Sequence[str]) -> list[Export]:
    by_prefix = defaultdict(list)
    for name in names:
        if match := _FILE_NAME.fullmatch(name):
            by_prefix[match[1]].append(name)
    return [Export(prefix, parts[0], tuple(parts)) for prefix, parts in by_prefix.items()]


def _split(rows: list[Row]) -> dict[str, list[Row]]:
    """The rows of each part, with cells in the order of `_PARTS`. Several files may be joined end to end."""
    parts: dict[str, list[Row]] = {}
    current: list[Row] | None = None
    positions: list[int] = []
    for at, cells in stoppable(rows):
        if any(squeeze(cell) == "questionid" for cell in cells if len(cell) < 15):
            headings = [squeeze(cell) for cell in cells]
            part = next((part for part, needed in _PARTS.items() if set(needed) <= set(headings)), None)
            current = parts.setdefault(part, []) if part else None
            positions = [headings.index(heading) for heading in _PARTS.get(part or "", ())]
        elif fold(cells[0]).strip('\ufeff"') == "name":  # The lines above the next header begin.
            current = None
        elif current is not None:
            if max(positions) >= len(cells):
                raise VetocoreError(f"Row {at} of a Remesh file is cut short. Export it again.")
            current.append((at, [cells[k] for k in positions]))
    return parts


def _read(opened: OpenedFile) -> Profile:
    parts = _split(opened.rows)
    match = _FILE_NAME.fullmatch(opened.file.name)
    for part in _PARTS:
        if match and part not in parts:
            parts = _split(opened.rows_beside(f"{match[1]}{part}.csv") or []) | parts
    if not parts.get("verbatim_map") or not (parts.get("binary") or parts.get("preference")):
        raise VetocoreError(
            "A Remesh export needs its verbatim_map file, and its binary or preference file. Give their folder, or "
            "join them end to end in one file."
        )
    for part in ("binary", "preference"):
        if part not in parts:
            opened.notes.append(f"The export's {part} file is missing, so those votes are not counted.")
    questions = {cells[0]: cells[3] for _, cells in parts["verbatim_map"]}
    question = choose_one("question", questions, opened.options.get("question"), opened.notes)
    own = {part: [row for row in parts.get(part, ()) if row[1][0] == question] for part in _PARTS}
    return replace(_read_question(opened, own), topic=questions[question])


def _voters(parts: dict[str, list[Row]], thoughts: dict[str, int], left_out: Counter[str]) -> dict[str, _RemeshVotes]:
    voters: dict[str, _RemeshVotes] = defaultdict(_RemeshVotes)
    for at, (_, who, thought, vote) in parts["binary"]:
        if fold(vote) not in _AGREEMENT:
            raise VetocoreError(f"Row {at} of the binary file holds '{clip(vote)}'. It must be Agree or Disagree.")
        if thought in thoughts:
            voters[who].votes[thought] = _AGREEMENT[fold(vote)]
        else:
            left_out["on a thought with no text"] += 1
    for at, (_, who, first, second, given) in parts["preference"]:
        vote = fold(given)
        if first not in thoughts or second not in thoughts:
            left_out["on a thought with no text"] += 1
        elif vote in _NO_PREFERENCE or first == second:
            left_out["of 'not sure' or 'similar', which state no preference"] += 1
        elif vote in _BOTH:
            for thought in (first, second):
                voters[who].votes.setdefault(thought, _BOTH[vote])
        elif vote in ("thought a", "thought b"):
            voters[who].pairs.append((first, second) if vote == "thought a" else (second, first))
        else:
            raise VetocoreError(
                f"Row {at} of the preference file holds '{clip(given)}', which is no vote that we know. Remove the row."
            )
    return voters


def _ballot(voter: _RemeshVotes, numbers: dict[str, int]) -> Ballot:
    """Make a person's ballot. Two thoughts with the same vote are not tied: the person may well prefer one."""
    agreed = [thought for thought, vote in voter.votes.items() if vote > 0]
    disagreed = [thought for thought, vote in voter.votes.items() if vote < 0]
    pairs = voter.pairs + [(better, worse) for better in agreed for worse in disagreed]
    return {
        "pairs": [(numbers[better], numbers[worse]) for better, worse in pairs],
        "ties": [],
        "rated": [(numbers[thought], vote) for thought, vote in voter.votes.items()],
    }


def _read_question(opened: OpenedFile, parts: dict[str, list[Row]]) -> Profile:
    thoughts = {thought: (author, text) for _, (_, author, thought, _, text) in parts["verbatim_map"] if text}
    numbers = {thought: number for number, thought in enumerate(thoughts, 1)}
    left_out: Counter[str] = Counter()
    voters = _voters(parts, numbers, left_out)
    if not voters:
        raise VetocoreError("Nobody voted on this question's thoughts. Choose another with `question`.")
    limits.check_size(len(voters), len(numbers))
    if sum(len(voter.votes) ** 2 // 4 for voter in voters.values()) > limits.CELLS:
        raise VetocoreError(f"These votes imply more than {limits.CELLS:,} comparisons, the limit. Use a sample.")

    opened.notes.append(
        "Layout: Remesh export. A thought is above one that it was chosen over, and an agreed thought is above a "
        "disagreed one. 'Agree with both' and 'disagree with both' are two votes. All else is unanswered."
    )
    opened.notes += [f"Left out: {plural(count, 'vote')} {why}." for why, count in left_out.items()]
    ballots = (_ballot(voter, numbers) for voter in voters.values())
    profile = build_profile(ballots, len(voters), list(numbers.values()), sources=("person",) * len(voters))
    voter_ids = dict(zip(voters, profile.voter_ids, strict=True))
    return replace(
        profile,
        texts=tuple(text for _, text in thoughts.values()),
        names=tuple(f"Participant {who}" for who in voters),
        authors=tuple((Author(voter_ids[who], 1),) if who in voter_ids else () for who, _ in thoughts.values()),
    )


FORMAT = Format(
    name="remesh",
    title="Remesh",
    about="An export's folder, or one of its files; `question` chooses. Given by people",
    unlisted="Unanswered",
    options=("question",),
    is_tabular=True,
    claims=_claims,
    read=_read,
    exports=_exports,
)
