"""PrefLib's soc, soi, toc, toi and cat files.

Set `unlisted` to `unknown` if each voter saw only some alternatives. In writing, weights become counts
and each text is put on one line.
"""

import re
from dataclasses import replace

import numpy as np

from vetocore.core import limits
from vetocore.core.cancelling import stoppable
from vetocore.core.errors import VetocoreError, clip
from vetocore.core.profile import Profile, Unlisted
from vetocore.formats.counted import counted_ballots, distinct_names, numbered_tiers, one_source
from vetocore.formats.format import Format, OpenedFile
from vetocore.formats.native import unlisted_note
from vetocore.formats.tally import amount

KINDS = ("soc", "soi", "toc", "toi", "cat")
_PLACE = r"(?:\d{1,9}|\{(?:\d{1,9}(?:,\d{1,9})*+)?\})"
_BALLOT = re.compile(rf"(\d{{1,30}}):((?:{_PLACE}(?:,{_PLACE})*+)?),?", re.ASCII)


def _claims(opened: OpenedFile) -> bool:
    return opened.ending in KINDS or bool(re.search(r"(?im)^[ \t]*#[ \t]*NUMBER ALTERNATIVES", opened.head))


def _read(opened: OpenedFile) -> Profile:
    options, suffix = opened.options, opened.ending if opened.ending in KINDS else ""
    header, names, lines = _split(opened.text)
    kind = header.get("DATA TYPE", suffix).lower() or "toi"
    if kind not in KINDS:
        raise VetocoreError(f"PrefLib's '{clip(kind)}' files hold no ballots. Use one of: {', '.join(KINDS)}.")
    size = _declared(header, "NUMBER ALTERNATIVES") or len(names)
    if not size or not lines:
        raise VetocoreError("The file has no ballots, or no '# NUMBER ALTERNATIVES' line. Check that it is whole.")
    limits.check_size(len(lines), size)
    numbers = range(first := 0 if 0 in names else 1, first + size)
    if stray := [number for number in names if number not in numbers]:
        raise VetocoreError(f"The file names alternative {stray[0]}, but declares only {size}. Correct its header.")
    unknown = header.get("UNLISTED", "unknown" if kind == "cat" else "last") == "unknown"
    unlisted: Unlisted = options.get("unlisted") or ("unknown" if unknown else "last")
    table = np.full((len(lines), size), size if unlisted == "last" else np.nan, np.float32)
    counts, partial, repeats = [], False, 0
    for row, (at, line) in stoppable(enumerate(lines)):
        count, tiers = _ballot(at, line)
        places: dict[int, int] = {}
        for place, tier in enumerate(tiers):
            for number in tier:
                if number not in numbers:
                    raise VetocoreError(f"Line {at} ranks {number}, but the alternatives are {first} to {numbers[-1]}.")
                if number - first in places:
                    if options.get("twice") != "first":
                        raise VetocoreError(f"Line {at} ranks {number} twice. Correct it, or set `twice` to first.")
                    repeats += 1
                places.setdefault(number - first, min(place, size - 1))
        if len(places) < size and kind in ("soc", "toc") and "unlisted" not in options:
            raise VetocoreError(
                f"Line {at} ranks {len(places)} of {size} alternatives, but a {kind} file ranks them all. "
                "Complete it, or set `unlisted`."
            )
        partial |= len(places) < size
        table[row, list(places)] = list(places.values())
        counts.append(count)
    if (declared := _declared(header, "NUMBER VOTERS")) not in (None, sum(counts)):
        raise VetocoreError(
            f"The header declares {declared:,} voters, but the ballots add up to {sum(counts):,}. "
            "Check that the file is whole, or correct its '# NUMBER VOTERS' line."
        )
    order = "Categories run" if kind == "cat" else "Each line runs"
    reading = [f"Layout: PrefLib {kind}. {order} best first, and ballot counts are kept as weights."]
    if partial:
        reading.append(unlisted_note(unlisted))
    if repeats:
        reading.append(f"Left out: {repeats} repeated places.")
    texts = [names.get(number) or f"Alternative {number}" for number in numbers]
    source = header.get("PREFERENCES FROM", "unstated")
    profile = Profile.from_ranks(table, counts, texts=texts, source=source)
    return replace(profile, counts=tuple(counts), topic=header.get("TITLE", ""), reading=tuple(reading))


def _split(text: str) -> tuple[dict[str, str], dict[int, str], list[tuple[int, str]]]:
    header, names, lines = {}, {}, []
    for at, line in stoppable(enumerate(map(str.strip, text.split("\n")), 1)):
        if line.startswith("#"):
            key, _, value = line[1:].partition(":")
            key = " ".join(key.upper().split())
            if match := re.fullmatch(r"ALTERNATIVE NAME (\d{1,9})", key):
                names[int(match[1])] = value.strip()
            else:
                header[key] = value.strip()
        elif line:
            lines.append((at, line))
    return header, names, lines


def _declared(header: dict[str, str], key: str) -> int | None:
    if not (value := header.get(key)):
        return None
    if not re.fullmatch(r"\d{1,30}", value):
        raise VetocoreError(f"'# {key}' must be a whole number, not '{clip(value)}'. Correct it.")
    return int(value)


def _ballot(at: int, line: str) -> tuple[int, list[list[int]]]:
    match = None if re.search(r"\d\s+\d", line) else _BALLOT.fullmatch("".join(line.split()))
    if not match:
        raise VetocoreError(f"Line {at} is not a ballot: '{clip(line)}'. Write it like '3: 1,{{2,4}},3'.")
    count = int(amount(match[1], f"Line {at}"))
    places = re.findall(r"\{[^}]*\}|\d+", match[2])
    return count, [[int(n) for n in place.strip("{}").split(",")] for place in places if place != "{}"]


def _write(profile: Profile, wanted: str | None) -> str:
    """Write the kind wanted, or else the narrowest that fits. Weights become ballot counts in the same proportion."""

    def written(row: int) -> str:
        tiers = numbered_tiers(profile, row)
        return ",".join(str(t[0]) if len(t) == 1 else "{" + ",".join(map(str, t)) + "}" for t in tiers)

    ballots = dict(counted_ballots(profile, "PrefLib", written))
    kind = ("t" if any("{" in ballot for ballot in ballots) else "s") + ("oc" if profile.ranks.min() >= 0 else "oi")
    if wanted and wanted not in (kind, "toi", f"t{kind[1:]}", f"{kind[:2]}i"):
        raise VetocoreError(
            f"These ballots have ties or gaps that a {wanted} file cannot hold. End the path in .{kind}."
        )
    kind = wanted or kind
    header = {
        "FILE NAME": f"profile.{kind}",
        "TITLE": profile.topic,
        "DATA TYPE": kind,
        "MODIFICATION TYPE": "original",
        "PREFERENCES FROM": one_source(profile),
        "UNLISTED": "unknown",
        "NUMBER ALTERNATIVES": profile.statement_count,
        "NUMBER VOTERS": sum(ballots.values()),
        "NUMBER UNIQUE ORDERS": len(ballots),
    } | {f"ALTERNATIVE NAME {j}": text for j, text in enumerate(distinct_names(profile.texts), 1)}
    lines = [" ".join(f"# {key}: {value}".split()) for key, value in header.items()]
    return "\n".join(lines + [f"{count}: {ballot}" for ballot, count in ballots.items()]) + "\n"


FORMAT = Format(
    name="preflib",
    title="PrefLib",
    about="Orders and categories, best first, with their counts",
    unlisted="Last; unanswered in `cat`",
    endings=KINDS,
    claims=_claims,
    read=_read,
    write=_write,
    written_endings=("soc", "soi", "toc", "toi"),
)
