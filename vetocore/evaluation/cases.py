"""The profiles under evaluation, and the trials of rules on one of them."""

import os
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import get_args

from vetocore.core.cancelling import stoppable
from vetocore.core.errors import VetocoreError, unknown
from vetocore.core.mass import MassKind
from vetocore.core.profile import Profile
from vetocore.core.rules import Rule
from vetocore.core.sampling import Subsample, subsample
from vetocore.core.seeds import child_seed
from vetocore.core.selection import decide
from vetocore.evaluation.results import Trial
from vetocore.formats.folders import Allow, anywhere, find_ballots, open_path
from vetocore.formats.format import File
from vetocore.formats.native import descriptions
from vetocore.formats.options import ReadOptions, Unsettled
from vetocore.formats.reader import read_file
from vetocore.results.scores import ScoredStatement, score

# How many voters and statements a rule sees. None is everything.
Size = tuple[int, int] | None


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
    """

    name: str
    group: str
    profile: Profile
    voices: Mapping[int, dict[str, str]] = field(default_factory=dict)
    label: str = ""
    mass: str = "given"
    path: Path | None = None
    passed_over: tuple[str, ...] = ()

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

    def samples(self, size: Size, repeats: int, seed: int) -> Iterator[Sample]:
        """One for each repeat. They depend on the ballots, not on the file's name or place in a list."""
        rows, columns = self.profile.ranks.shape
        whole = Subsample(self.profile, list(range(rows)), list(range(columns)))
        fingerprint = zlib.crc32(self.profile.ranks.astype("<i2").tobytes())
        for repeat in stoppable(range(1, repeats + 1)):
            own_seed = child_seed(seed, fingerprint, repeat)
            part = subsample(self.profile, *size, own_seed) if size else whole
            yield Sample(repeat, own_seed, part)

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

    def run(self, rules: Sequence[Rule], size: Size, repeats: int, seed: int) -> list[Trial]:
        scored: dict[int, ScoredStatement] = {}  # The same few statements win again and again.
        trials = []
        for sample in self.samples(size, repeats, seed):
            part = sample.part
            decisions = [decide(part.profile, rule, sample.seed, insist=True) for rule in rules]
            unscored = {part.statements[j] for j, _ in decisions} - scored.keys()
            if unscored:
                for statement in score(self.profile, unscored, estimates=False):
                    scored[statement.index] = statement
            for rule, (j, outcome) in zip(rules, decisions, strict=True):
                winner = scored[part.statements[j]]
                trials.append(self.trial(sample.repeat, rule.name, winner, part, len(outcome.tied)))
        return trials


def load_cases(
    profiles: Iterable[str | Path | Profile] | Mapping[str, Profile],
    options: ReadOptions,
    allow: Allow = anywhere,
    mass: str = "given",
    besides: Iterable[str] = (),
) -> list[Case]:
    """A case is named by its path, and grouped by its folder, below the folder that holds them all.

    A folder stands for the files of ballots in it and below it, `besides` these.
    """
    given = [profiles] if isinstance(profiles, str | Path | Profile) else list(profiles)
    inputs: list[_Input] = []
    for number, item in enumerate(given, 1):
        if isinstance(item, Profile):
            inputs.append(_Input(_absolute(f"profile {number}"), item))
        elif isinstance(profiles, Mapping):
            inputs.append(_Input(_absolute(item), profiles[str(item)]))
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


def _absolute(path: str | Path) -> Path:
    return Path(os.path.abspath(os.path.expanduser(path)))


def _inputs_at(path: str | Path, allow: Allow, besides: set[Path]) -> list[_Input]:
    allowed = allow(Path(os.path.expanduser(path)))
    if not os.path.isdir(allowed):
        return [_Input(_absolute(path), path)]
    found = find_ballots(allowed, allow)
    passed_over = tuple(file.name for file in found.passed_over)
    return [_Input(_absolute(file), file, passed_over) for file in found.ballots if _absolute(file) not in besides]
