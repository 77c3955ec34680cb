"""The profiles under evaluation, and the trials of rules on one of them."""

import os
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from vetocore.core.errors import VetocoreError
from vetocore.core.profile import Profile
from vetocore.core.rules import Rule
from vetocore.core.sampling import Subsample, subsample
from vetocore.core.scores import ScoredStatement, score
from vetocore.core.seeds import child_seed
from vetocore.core.selection import decide
from vetocore.evaluation.results import Trial
from vetocore.formats.native import descriptions
from vetocore.formats.options import ReadOptions
from vetocore.formats.reader import File, open_path, read_file

# How many voters and statements a rule sees. None is everything.
Size = tuple[int, int] | None


@dataclass(frozen=True)
class Sample:
    """What the rules see in one repeat, and the seed that drew it and breaks their ties."""

    repeat: int
    seed: int
    part: Subsample


@dataclass(frozen=True)
class Case:
    """A profile under evaluation.

    `voices` describes, by row, the voters whom a model can stand in for. `label` says which voters are made up.
    """

    name: str
    group: str
    profile: Profile
    voices: Mapping[int, dict[str, str]] = field(default_factory=dict)
    label: str = ""

    @classmethod
    def read(cls, name: str, group: str, file: File, options: ReadOptions) -> "Case":
        profile, document = read_file(file, options)
        return cls(name, group, profile, descriptions(profile, document))

    def samples(self, size: Size, repeats: int, seed: int) -> Iterator[Sample]:
        """One for each repeat. They depend on the ballots, not on the file's name or place in a list."""
        rows, columns = self.profile.ranks.shape
        whole = Subsample(self.profile, list(range(rows)), list(range(columns)))
        fingerprint = zlib.crc32(self.profile.ranks.astype("<i2").tobytes())
        for repeat in range(1, repeats + 1):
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
    allow: Callable[[Path], Path] = lambda path: path,
) -> list[Case]:
    """A case is named by its path, and grouped by its folder, below the folder that holds them all."""
    given = [profiles] if isinstance(profiles, str | Path | Profile) else list(profiles)
    if not given:
        raise VetocoreError("There is nothing to evaluate. Give at least one file.")
    paths = []
    for number, item in enumerate(given, 1):
        path = f"profile {number}" if isinstance(item, Profile) else item
        paths.append(Path(os.path.abspath(path)))
    try:
        root = Path(os.path.commonpath([path.parent for path in paths]))
    except ValueError:
        raise VetocoreError("These files are on different drives. Copy them to one.") from None

    cases = []
    for path, item in zip(paths, given, strict=True):
        name = path.relative_to(root).as_posix()
        folder = path.parent.relative_to(root).as_posix()
        source = profiles[str(item)] if isinstance(profiles, Mapping) else item
        if isinstance(source, Profile):
            group = "profiles" if folder == "." else folder
            cases.append(Case(name, group, source))
        else:
            group = root.name if folder == "." else folder
            cases.append(Case.read(name, group, open_path(source, allow), options))
    return cases
