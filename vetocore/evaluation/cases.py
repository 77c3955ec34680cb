"""The profiles under evaluation, and the samples of them that the rules see.

In a folder, a Polis or Remesh export is one profile. Other JSON, text and hidden files are left out, and the notes
count them. A file with a format's ending that cannot be read stops the run, since leaving it out would change the
figures.
"""

import os
import re
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import get_args

from vetocore.core.errors import VetocoreError, clip, unknown
from vetocore.core.frames import aligned
from vetocore.core.mass import MassKind
from vetocore.core.profile import Profile
from vetocore.core.sampling import Subsample, subsample
from vetocore.core.seeds import child_seed
from vetocore.evaluation.trials import FailedTrial, Trial
from vetocore.formats.folders import Allow, anywhere, find_ballots, open_path
from vetocore.formats.format import File
from vetocore.formats.native import descriptions
from vetocore.formats.options import ReadOptions, Unsettled
from vetocore.formats.reader import read_file
from vetocore.results.scores import ScoredStatement

# How many voters and statements a rule sees. None is everything.
Size = tuple[int, int] | None
# By row, a voter's persona, opinion or both.
Voices = Mapping[int, dict[str, str]]
Profiles = Iterable[str | Path | Profile] | Mapping[str, Profile]
# A persona for each row: of every profile alike, or by the profile's name.
Personas = Sequence[str] | Mapping[str, Sequence[str]]


def parse_size(sample: str | tuple[int, int] | None) -> Size:
    if sample is None or sample == "all":
        return None
    text = "x".join(map(str, sample)) if isinstance(sample, tuple | list) else str(sample)
    match = re.fullmatch(r"\s*([1-9]\d{0,11})\s*[xX×]\s*([1-9]\d{0,11})\s*", text)
    if not match:
        raise VetocoreError(f"`sample` must be voters x statements, such as 20x20, or 'all'; not '{clip(sample)}'.")
    return int(match[1]), int(match[2])


def persona_text(voice: Mapping[str, str]) -> str:
    """A voter's description as one text: their persona, and then their opinion as one more field."""
    if "persona" in voice and "opinion" in voice:
        return f"{voice['persona']}\nopinion: {voice['opinion']}"
    return voice.get("persona") or voice.get("opinion", "")


@dataclass(frozen=True)
class Sampling:
    """How each profile is sampled: to what size, how many times, and from which seed."""

    size: Size
    repeats: int
    seed: int


@dataclass(frozen=True)
class Sample:
    """What the rules see in one repeat, and the seed that drew it and breaks their ties."""

    repeat: int
    seed: int
    part: Subsample


@dataclass(frozen=True)
class _Input:
    path: Path
    source: Profile | str | Path
    passed_over: tuple[str, ...] = ()


@dataclass(frozen=True)
class Case:
    """A profile under evaluation.

    `voices` describes, by row, the voters whom a model can stand in for. `label` says which voters are made up.
    `mass` is the kind that was asked for. `passed_over` names the other files in the folder that it was found under.
    `seed` shuffles what a model is shown of it.
    """

    name: str
    group: str
    profile: Profile
    voices: Voices = field(default_factory=dict)
    label: str = ""
    mass: str = "given"
    path: Path | None = None
    passed_over: tuple[str, ...] = ()
    seed: int = 0

    @classmethod
    def read(cls, name: str, group: str, file: File, options: ReadOptions) -> "Case":
        try:
            profile, document = read_file(file, options)
        except Unsettled as error:
            raise error.in_file(f"In {group}" if "/" in name else "") from None
        except VetocoreError as error:
            if "/" not in name:
                raise
            raise VetocoreError(f"In {group}: {error}") from None  # Several folders may hold a file of this name.
        return cls(name, group, profile, descriptions(profile, document))

    def with_mass(self, mass: str) -> "Case":
        if mass not in get_args(MassKind):
            raise unknown("mass", mass, get_args(MassKind))
        try:
            return replace(self, profile=self.profile.with_mass(mass), mass=mass)
        except VetocoreError as error:
            raise VetocoreError(f"{self.name}: {error}") from None

    def persona(self, row: int) -> str:
        return persona_text(self.voices.get(row, {}))

    @cached_property
    def _fingerprint(self) -> int:
        return zlib.crc32(self.profile.ranks.astype("<i2").tobytes())

    def sample(self, sampling: Sampling, repeat: int) -> Sample:
        """What the rules see in one repeat. It depends on the ballots, not on the file's name or place in a list."""
        seed = child_seed(sampling.seed, self._fingerprint, repeat)
        if sampling.size:
            return Sample(repeat, seed, subsample(self.profile, *sampling.size, seed))
        rows, columns = self.profile.ranks.shape
        return Sample(repeat, seed, Subsample(self.profile, list(range(rows)), list(range(columns))))

    def failure(self, repeat: int, rule: str, reason: str) -> FailedTrial:
        return FailedTrial(self.name, self.group, repeat, rule, reason)

    def trial(
        self, repeat: int, rule: str, winner: ScoredStatement, part: Subsample | None = None, tied: int = 1
    ) -> Trial:
        voter_ids: list[str] = []
        statement_ids: list[str] = []
        if part is not None and part.profile is not self.profile:
            voter_ids = list(part.profile.voter_ids)
            statement_ids = list(part.profile.ids)
        return Trial(
            file=self.name,
            group=self.group,
            repeat=repeat,
            rule=rule,
            winner=winner.id,
            text=winner.text,
            epsilon=winner.epsilon,
            epsilon_min=winner.epsilon_min,
            welfare=winner.support,
            tied_count=tied,
            voter_ids=voter_ids,
            statement_ids=statement_ids,
        )


def load_cases(
    profiles: Profiles,
    options: ReadOptions,
    allow: Allow = anywhere,
    mass: str = "given",
    besides: Iterable[str] = (),
) -> list[Case]:
    """Read the profiles to evaluate. A folder stands for the files of ballots in it and below it, `besides` these.

    A case is named by its path, and grouped by its folder, below the folder that holds them all.
    """
    if hasattr(profiles, "columns"):
        profiles = [profiles]  # type: ignore[list-item]
    given = [profiles] if isinstance(profiles, str | Path | Profile) else list(profiles)
    inputs: list[_Input] = []
    for number, item in enumerate(given, 1):
        if isinstance(item, Profile):
            inputs.append(_Input(_absolute(f"profile {number}"), item))
        elif isinstance(profiles, Mapping):
            inputs.append(_Input(_absolute(item), profiles[str(item)]))
        elif not isinstance(item, str | os.PathLike):
            raise VetocoreError("Give paths or profiles. Profile.from_ratings and from_ranks make one from a table.")
        else:
            inputs += _inputs_at(item, allow, {_absolute(path) for path in besides})
    if not inputs:
        raise VetocoreError("There is nothing to evaluate. Give at least one file.")
    try:
        root = Path(os.path.commonpath([each.path.parent for each in inputs]))
    except ValueError:
        raise VetocoreError("These files are on different drives. Copy them to one.") from None

    cases = []
    for each in inputs:
        name = each.path.relative_to(root).as_posix()
        folder = each.path.parent.relative_to(root).as_posix()
        if isinstance(each.source, Profile):
            case = Case(name, "profiles" if folder == "." else folder, each.source)
        else:
            case = Case.read(name, root.name if folder == "." else folder, open_path(each.source, allow), options)
        cases.append(replace(case.with_mass(mass), path=each.path, passed_over=each.passed_over))
    return cases


def with_personas(cases: Sequence[Case], personas: Personas | None) -> list[Case]:
    """The cases, with these personas in place of any that their files gave."""
    if personas is None:
        return list(cases)
    names = [case.name for case in cases]
    by_name = personas if isinstance(personas, Mapping) else dict.fromkeys(names, personas)
    if names and by_name.keys().isdisjoint(names):
        raise VetocoreError(f"`personas` names none of the profiles. Use their names, like '{names[0]}'.")
    described = []
    for case in cases:
        own, rows = by_name.get(case.name), len(case.profile.ranks)
        if own is not None:
            numbers = [str(row) for row in range(rows)]
            own = aligned(own, "personas", case.profile.names or numbers, case.profile.voter_ids, strict=True)
            if isinstance(own, str) or len(own) != rows or not all(isinstance(text, str) for text in own):
                raise VetocoreError(f"Give `personas` one text for each of the {rows} ballots of {case.name}.")
            case = replace(case, voices={row: {"persona": text} for row, text in enumerate(own) if text})
        described.append(case)
    return described


def _absolute(path: str | Path) -> Path:
    return Path(os.path.abspath(os.path.expanduser(path)))


def _inputs_at(path: str | Path, allow: Allow, besides: set[Path]) -> list[_Input]:
    allowed = allow(Path(os.path.expanduser(path)))
    if not os.path.isdir(allowed):
        return [_Input(_absolute(path), path)]
    found = find_ballots(allowed, allow)
    passed_over = tuple(file.name for file in found.passed_over)
    return [_Input(_absolute(file), file, passed_over) for file in found.ballots if _absolute(file) not in besides]
