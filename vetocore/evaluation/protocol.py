"""The paper's protocol: each rule sees a seeded subsample, and its winner is scored on the full profile."""

import os
import re
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, NotRequired, Unpack

from pydantic import BeforeValidator, TypeAdapter, with_config
from typing_extensions import TypedDict

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, clip, plural
from vetocore.core.newcomers import with_newcomer
from vetocore.core.profile import Profile
from vetocore.core.rules import Rule, get_rule, list_rules
from vetocore.core.sampling import Subsample, subsample
from vetocore.core.scores import ScoredStatement, describe_sources, score, source_counts
from vetocore.core.seeds import child_seed
from vetocore.core.selection import decide
from vetocore.evaluation.results import Evaluation, Trial
from vetocore.formats.ballots import Names, fold
from vetocore.formats.grid import text_rows
from vetocore.formats.native import descriptions
from vetocore.formats.options import ReadOptions
from vetocore.formats.reader import File, open_path, read_file
from vetocore.formats.table import make_table
from vetocore.formats.text import decode, load_json, read_bytes
from vetocore.formats.validation import STRICT, Many, Name, Ref, Text, check, from_json

AnyRule = str | Rule | Callable[..., Any]
Size = tuple[int, int] | None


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

    def samples(self, size: Size, repeats: int, seed: int) -> Iterator[tuple[int, int, Subsample]]:
        """Each repeat with its seed and sample.

        They depend on the ballots, not on the file's name or place in a list.
        """
        rows, columns = self.profile.ranks.shape
        mark = zlib.crc32(self.profile.ranks.astype("<i2").tobytes())
        for repeat in range(1, repeats + 1):
            own = child_seed(seed, mark, repeat)
            whole = Subsample(self.profile, list(range(rows)), list(range(columns)))
            yield repeat, own, subsample(self.profile, *size, own) if size else whole

    def trial(
        self, repeat: int, rule: str, winner: ScoredStatement, part: Subsample | None = None, tied: int = 1
    ) -> Trial:
        seen = None if part is None or part.profile is self.profile else part.profile
        ids = (list(seen.voter_ids), list(seen.ids)) if seen else ([], [])
        scores = (winner.epsilon, winner.epsilon_min, winner.support)
        return Trial(self.name, self.group, repeat, rule, winner.id, winner.text, *scores, tied, *ids)

    def run(self, rules: Sequence[Rule], size: Size, repeats: int, seed: int) -> list[Trial]:
        scored: dict[int, ScoredStatement] = {}
        trials = []
        for repeat, own, part in self.samples(size, repeats, seed):
            decisions = [decide(part.profile, rule, own) for rule in rules]
            if new := {part.statements[j] for j, _ in decisions} - scored.keys():
                scored |= {statement.index: statement for statement in score(self.profile, new)}
            for rule, (j, outcome) in zip(rules, decisions, strict=True):
                trials.append(self.trial(repeat, rule.name, scored[part.statements[j]], part, len(outcome.tied)))
        return trials

    def locate(self, submission: Submission) -> tuple[Profile, int] | None:
        """A profile that holds the submitted statement, and its position there. None if a model must place it."""
        profile = self.profile
        names = Names("statement", dict(enumerate(profile.texts)), dict(enumerate(profile.ids)))
        if ("winner" in submission) == ("text" in submission):
            raise VetocoreError(
                f"In `winners`, give '{submission['rule']}' either a `winner` or a `text` for {self.name}."
            )
        if "winner" in submission:
            return profile, names(submission["winner"])
        if "positions" in submission:
            return with_newcomer(profile, submission["text"], submission["positions"]), profile.statement_count
        return (profile, profile.texts.index(submission["text"])) if submission["text"] in profile.texts else None


def read_winners(path: str | Path) -> list[Submission]:
    """From a JSON list, or a table with the same fields as columns."""
    text = decode(read_bytes(Path(path)), None, [])
    if text.lstrip().startswith("["):
        return check(_SUBMISSIONS, load_json(text), f"In {path}: ")
    table = make_table(text_rows(text, {}), {"header_row": 1}, [])
    rows = [{fold(c.heading): c.cells[k] for c in table.columns if c.cells[k]} for k in range(len(table.rows))]
    return check(_SUBMISSIONS, rows, f"In {path}: ")


def parse_size(sample: str | tuple[int, int] | None) -> Size:
    if sample is None or sample == "all":
        return None
    text = "x".join(map(str, sample)) if isinstance(sample, tuple | list) else str(sample)
    if not (match := re.fullmatch(r"\s*([1-9]\d{0,11})\s*[xX×]\s*([1-9]\d{0,11})\s*", text)):
        raise VetocoreError(f"`sample` must be voters x statements, such as 20x20, or 'all'; not '{clip(sample)}'.")
    return int(match[1]), int(match[2])


def load_cases(
    profiles: Iterable[str | Path | Profile] | Mapping[str, Profile],
    options: ReadOptions,
    allow: Callable[[Path], Path] = lambda path: path,
) -> list[Case]:
    """A case is named by its path, and grouped by its folder, below the folder that holds them all."""
    given = [profiles] if isinstance(profiles, str | Path | Profile) else list(profiles)
    if not given:
        raise VetocoreError("There is nothing to evaluate. Give at least one file.")
    paths = [Path(os.path.abspath(f"profile {k}" if isinstance(x, Profile) else x)) for k, x in enumerate(given, 1)]
    root, cases = Path(os.path.commonpath([path.parent for path in paths])), []
    for path, item in zip(paths, given, strict=True):
        name, group = path.relative_to(root).as_posix(), path.parent.relative_to(root).as_posix()
        found = profiles[str(item)] if isinstance(profiles, Mapping) else item
        if isinstance(found, Profile):
            cases.append(Case(name, "profiles" if group == "." else group, found))
        else:
            cases.append(Case.read(name, root.name if group == "." else group, open_path(found, allow), options))
    return cases


@dataclass(frozen=True)
class Protocol:
    rules: list[Rule]
    model_rules: list[Rule]
    size: Size
    repeats: int
    seed: int
    submitted: dict[str, list[Submission]]

    @classmethod
    def of(
        cls,
        cases: Sequence[Case],
        rules: Iterable[AnyRule] | None,
        sample: str | tuple[int, int] | None,
        repeats: int | None,
        seed: int,
        winners: Iterable[Submission],
    ) -> "Protocol":
        rules = [rule for rule in list_rules() if rule.kind != "model"] if rules is None else rules
        chosen = [get_rule(rule) for rule in dict.fromkeys([rules] if isinstance(rules, str) else rules)]
        size, names = parse_size(sample), [case.name for case in cases]
        repeats = (4 if size else 1) if repeats is None else repeats
        if not 1 <= repeats <= limits.REPEATS:
            raise VetocoreError(f"`repeats` must be from 1 to {limits.REPEATS:,}, not {repeats}.")
        submitted: dict[str, list[Submission]] = {name: [] for name in names}
        for item in (entries := check(_SUBMISSIONS, list(winners), "In `winners`: ")):
            submitted[_match(item["file"], names)].append(item)
        labels = Counter([*(rule.name for rule in chosen), *{item["rule"] for item in entries}])
        if not labels or max(labels.values()) > 1:
            raise VetocoreError("Give `rules` or `winners`, each rule under a name of its own.")
        plain, by_model = ([rule for rule in chosen if (rule.kind == "model") == kind] for kind in (False, True))
        return cls(plain, by_model, size, repeats, seed, submitted)

    def unplaced(self, case: Case) -> list[tuple[str, str]]:
        """The rule and text of each new statement handed in without positions."""
        return [(item["rule"], item["text"]) for item in self.submitted[case.name] if case.locate(item) is None]

    def needs_model(self, cases: Sequence[Case]) -> bool:
        return bool(self.model_rules) or any(map(self.unplaced, cases))

    def run(self, cases: Sequence[Case], with_model: bool = False) -> Evaluation:
        """The trials that need no model. Unless the caller will do the others, there must be none."""
        if self.needs_model(cases) and not with_model:
            raise VetocoreError("Model rules, and texts without `positions`, need a model. Use Workspace.evaluate.")
        trials: list[Trial] = []
        sources, notes = Counter[str](), Counter[str]()
        for case in cases:
            trials += case.run(self.rules, self.size, self.repeats, self.seed)
            turns = Counter[str]()
            for item in self.submitted[case.name]:
                if located := case.locate(item):
                    turns[item["rule"]] += 1
                    trials.append(case.trial(turns[item["rule"]], item["rule"], score(located[0], [located[1]])[0]))
            sources.update(source_counts(case.profile))
            notes.update(case.profile.reading if len(cases) == 1 else case.profile.reading[1:])
            notes.update(
                ["Answers are missing, so ε is its upper bound; mean_min is the lower."] * (not case.profile.complete)
            )
        listed = [
            note if len(cases) == 1 else f"{plural(count, 'file')}: {note}" for note, count in notes.most_common()
        ]
        labels = "".join(dict.fromkeys(case.label for case in cases))
        return Evaluation(trials, describe(len(cases), self.size, self.repeats, self.seed, sources) + labels, listed)


def evaluate(
    profiles: Iterable[str | Path | Profile] | Mapping[str, Profile],
    rules: Iterable[AnyRule] | None = None,
    *,
    sample: str | tuple[int, int] | None = None,
    repeats: int | None = None,
    seed: int = 0,
    winners: Iterable[Submission] = (),
    **options: Unpack[ReadOptions],
) -> Evaluation:
    """Compare rules on files or profiles. Files are grouped by folder, and a mapping's keys are read as paths.

    A rule is a name or a function of a `Profile`. `repeats` is 4 with a `sample`, and otherwise 1.
    """
    cases = load_cases(profiles, options)
    return Protocol.of(cases, rules, sample, repeats, seed, winners).run(cases)


def describe(files: int, size: Size, repeats: int, seed: int, sources: Mapping[str, int]) -> str:
    saw = f"a sample of up to {size[0]} voters and {size[1]} statements" if size else "everything"
    return (
        f"Covers {plural(files, 'profile')}, {plural(repeats, 'trial')} each. "
        f"Each rule saw {saw}; its winner was scored on the full profile. "
        f"Seed {seed} drew the samples and broke ties. {describe_sources(sources)}"
    )


def _match(file: str, names: Sequence[str]) -> str:
    path = "/" + Path(file).as_posix()
    found = [name for name in names if name == file] or [
        n for n in names if path.endswith("/" + n) or ("/" + n).endswith(path)
    ]
    if len(found) != 1:
        raise VetocoreError(
            f"In `winners`, '{clip(file)}' names {len(found)} of the files. Name one, like '{names[0]}'."
        )
    return found[0]
