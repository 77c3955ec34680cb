"""The Condorcet Election Format: `tag || A > B = C ^weight * count`, under lines of parameters.

Names are case-sensitive, and `^` needs `#/Weight Allowed: true`. Under implicit ranking, `/EMPTY/` ties all.
"""

import re
from collections import Counter
from unicodedata import normalize

from vetocore.core.cancelling import stoppable
from vetocore.core.errors import VetocoreError, clip, some
from vetocore.core.profile import Profile
from vetocore.formats.ballots import fold
from vetocore.formats.format import Format, OpenedFile
from vetocore.formats.tally import BallotCollector, amount

_VOTE = re.compile(r"([^*^<]*+)(?:\^([^*^]*+))?(?:\*([^*^]*+))?")
_EMPTY = ("/empty/", "/empty_ranking/")


def _claims(opened: OpenedFile) -> bool:
    parameter = r"(?im)^[ \t]*+#/[ \t]*+(candidates|implicit ranking|weights? allowed|number of seats?)\s*+:"
    return opened.ending == "cvotes" or bool(re.search(parameter, opened.head))


def _split(lines: list[str]) -> tuple[dict[str, str], list[tuple[str, str]]]:
    """The parameters, and each vote without its comment and its tags, which may name the voter."""
    parameters, votes = {}, []
    for at, typed in enumerate(lines, 1):
        line = " ".join(normalize("NFC", typed).split())
        if line.startswith("#/"):
            name, _, value = line[2:].partition(":")
            parameters[fold(name).replace("weights", "weight")] = value.partition("#")[0].strip()
        elif vote := line.partition("#")[0].strip():
            votes.append((f"Line {at}", vote.rpartition("||")[2].strip()))
    return parameters, votes


def _switch(parameters: dict[str, str], name: str, default: bool) -> bool:
    value = parameters.get(name, str(default)).lower()
    if value not in ("true", "false"):
        raise VetocoreError(f"'#/{name.title()}' must be true or false, not '{clip(value)}'. Correct it.")
    return value == "true"


def _declared(parameters: dict[str, str]) -> list[str]:
    """List the declared candidates. No name may hold a comma, so commas are taken in place of semicolons."""
    listed = parameters.get("candidates", "")
    names = [name.strip() for name in listed.split(";" if ";" in listed else ",")]
    return list(dict.fromkeys(filter(None, names)))


def _vote(where: str, vote: str) -> tuple[list[list[str]], str | None, str | None]:
    """Split a vote into its ranking, weight and count."""
    if match := _VOTE.fullmatch(vote):
        ranking, weight, count = match.groups()
        if fold(ranking) in _EMPTY:
            return [], weight, count
        tiers = [[name.strip() for name in tier.split("=")] for tier in ranking.split(">")]
        if all(name and name.lower() not in _EMPTY for tier in tiers for name in tier):
            return tiers, weight, count
    raise VetocoreError(f"{where} is not a vote: '{clip(vote)}'. Write it like 'A > B = C ^2 * 5'.")


def _read(opened: OpenedFile) -> Profile:
    parameters, votes = _split(opened.lines)
    is_implicit, is_weighted = (
        _switch(parameters, "implicit ranking", True),
        _switch(parameters, "weight allowed", False),
    )
    tally = BallotCollector(opened)
    numbers = {name: tally.new_statement(name) for name in _declared(parameters)}
    is_closed = bool(numbers)
    strangers: Counter[str] = Counter()
    has_weights = False
    ballots = []
    for where, vote in stoppable(votes):
        tiers, weight, count = _vote(where, vote)
        for name in (name for tier in tiers for name in tier if name not in numbers):
            if is_closed:
                strangers[name] += 1
            else:
                numbers[name] = tally.new_statement(name)
        has_weights |= weight is not None
        ballots.append((where, tiers, weight, count))
    _check_case(numbers, strangers)

    for where, tiers, weight, count in stoppable(ballots):
        kept = [[numbers[name] for name in tier if name in numbers] for tier in tiers]
        if not any(kept) and is_implicit and opened.options.get("unlisted") != "unknown":
            kept = [list(numbers.values())]  # The specification makes a blank vote a tie of all.
        each = amount(weight, where) if weight is not None and is_weighted else 1
        tally.add_ranking(where, kept, 1 if count is None else amount(count, where), each)
    if strangers:
        opened.notes.append(f"Left out: names that '#/Candidates' does not list ({some(strangers)}).")
    if has_weights and not is_weighted:
        opened.notes.append("Weights (^) are ignored, since the file does not say '#/Weight Allowed: true'.")
    layout = "Condorcet election format. Each line runs best first, and the number after * counts its voters."
    return tally.profile(layout, "last" if is_implicit else "unknown")


def _check_case(numbers: dict[str, int], strangers: Counter[str]) -> None:
    """Refuse a name that differs from a candidate's only in case, since it would be dropped from the vote."""
    spelling = {fold(name): name for name in numbers}
    for name in strangers:
        if fold(name) in spelling:
            raise VetocoreError(
                f"A vote names '{clip(name)}', but the candidate is '{clip(spelling[fold(name)])}', and names are "
                "case-sensitive in this format. Spell them alike."
            )


FORMAT = Format(
    name="cvotes",
    title="Condorcet .cvotes",
    about="Counts (`* 3`) and, where allowed, weights (`^2`). Tags and undeclared candidates are left out",
    unlisted="Last; unanswered with `#/Implicit Ranking: false`",
    endings=("cvotes",),
    claims=_claims,
    read=_read,
)
