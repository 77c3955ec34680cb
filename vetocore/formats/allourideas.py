"""The votes file of an All Our Ideas wiki survey: a row for each pair of ideas that someone chose between.

A session is a voter, and votes that are not valid are left out. `unlisted` has no effect.
"""

from collections import defaultdict
from dataclasses import replace

from vetocore.core import limits
from vetocore.core.cancelling import stoppable
from vetocore.core.errors import VetocoreError, clip, plural
from vetocore.core.profile import Profile
from vetocore.formats.format import Format, OpenedFile
from vetocore.formats.tables import FileTable

_VOTES = ("winnerid", "winnertext", "loserid", "losertext", "sessionid|voterid")
_IDEAS = ("ideaid", "ideatext", "wins", "losses")
_NON_VOTES = ("recordtype", "leftchoicetext", "rightchoicetext")
_VALID = {"true": True, "1": True, "false": False, "0": False}


def _claims(opened: OpenedFile) -> bool:
    if "columns" in opened.options:
        return False
    return any(opened.header_with(*headings) is not None for headings in (_VOTES, _IDEAS, _NON_VOTES))


def _valid_rows(table: FileTable) -> list[int]:
    flags = column.cells if (column := table.find("valid")) else ["true"] * len(table.rows)
    for at, flag in zip(table.rows, flags, strict=True):
        if flag.lower() not in _VALID:
            raise VetocoreError(f"Row {at}, column 'Valid' holds '{clip(flag)}'. It must be TRUE or FALSE.")
    return [k for k, flag in enumerate(flags) if _VALID[flag.lower()]]


def _text(cell: str) -> str:
    """Take off the single quotation marks that older exports put around every idea."""
    return cell[1:-1].strip() if len(cell) > 2 and cell[0] == cell[-1] == "'" else cell


def _read(opened: OpenedFile) -> Profile:
    header = opened.header_with(*_VOTES)
    if header is None:
        raise VetocoreError("This All Our Ideas file holds ideas or non-votes. Give the survey's votes file.")
    table = opened.table_from(header)
    sessions = table.required("session-id|voter-id").cells
    sides = [(table.required(f"{side}id").cells, table.required(f"{side}text").cells) for side in ("winner", "loser")]
    valid = _valid_rows(table)
    texts: dict[str, str] = {}
    pairs: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for k in stoppable(valid):
        winner, loser = (ids[k] for ids, _ in sides)
        if not (sessions[k] and winner and loser) or winner == loser:
            raise VetocoreError(
                f"Row {table.rows[k]} needs a session, a winner and another loser. Correct or remove it."
            )
        for ids, cells in sides:
            texts[ids[k]] = texts.get(ids[k]) or _text(cells[k])
        pairs[sessions[k]].append((winner, loser))
    if not pairs:
        raise VetocoreError("This All Our Ideas file has no valid vote. Export it again later.")
    limits.check_size(len(pairs), len(texts))

    opened.notes.append(
        "Layout: All Our Ideas votes. Each row prefers its winner to its loser, and other pairs are unanswered. "
        "A session is a voter, so someone who came back counts again."
    )
    if invalid := len(table.rows) - len(valid):
        opened.notes.append(f"Left out: {plural(invalid, 'vote')} marked as not valid.")
    profile = Profile.from_pairs(pairs.values(), list(texts), source="person")
    ideas = tuple(text or f"Idea {id_}" for id_, text in texts.items())
    return replace(profile, texts=ideas, names=tuple(f"Session {session}" for session in pairs))


FORMAT = Format(
    name="allourideas",
    title="All Our Ideas",
    about="The votes file. A session is a voter, and votes that are not valid are left out. Given by people",
    unlisted="Unanswered",
    options=("ignore", "blank"),
    is_tabular=True,
    claims=_claims,
    read=_read,
)
