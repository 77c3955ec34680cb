"""An evaluation's trials, their statistics, and the forms they are written in."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NotRequired, TypedDict

import numpy as np

from vetocore.core.errors import VetocoreError, clip
from vetocore.formats.tables import write_csv
from vetocore.formats.text import write_file
from vetocore.report.charts import cdf_chart

MOST_WINNERS = 3
MEANING = (
    "A winner's critical ε says by how much the strongest objection to it clears the bar for a veto: 0 means that no "
    "part of the group can block it, and lower is better. `mean` is its average over a rule's trials, with its "
    "`standard_error`; `p99` is nearly the worst case; `share_below_0_01` is how often the winner was all but "
    "unblocked. `welfare` is the winner's average place, from 0 (everyone's last) to 1 (everyone's first), not its "
    "approval. `share_tied` is how often the rule had to break a tie."
)
SUFFIXES = (".csv", ".json", ".tex", ".png", ".svg", ".pdf")
_MOST_PANELS = 18
_LATEX = str.maketrans(
    {
        **{character: "\\" + character for character in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "\n": " ",
        "ε": r"$\varepsilon$",
        "±": r"$\pm$",
        "<": "$<$",
        ">": "$>$",
        "–": "--",
        # At the start of a row, these two would be read as part of the line break before it.
        "[": "{[}",
        "*": "{*}",
    }
)


@dataclass(frozen=True)
class Trial:
    """One rule's winner on one sample, scored on the full profile. `welfare` is its Borda score from 0 to 1.

    The ids are those that the rule saw, and are empty if it saw everything.
    """

    file: str
    group: str
    repeat: int
    rule: str
    winner: str
    text: str
    epsilon: float
    epsilon_min: float
    welfare: float
    tied_count: int = 1
    voter_ids: list[str] = field(default_factory=list)
    statement_ids: list[str] = field(default_factory=list)


class RuleStatistics(TypedDict):
    """Of the critical ε of one rule's winners. `welfare` is their mean Borda score."""

    trials: int
    mean: float
    standard_error: float | None
    p99: float
    share_below_0_01: float
    welfare: float
    mean_min: float
    share_tied: float


class StatisticsRow(RuleStatistics):
    group: str
    rule: str


class RuleWinner(TypedDict):
    """A statement that a rule chose in this many of its trials."""

    rule: str
    id: str
    text: str
    epsilon: float
    times: int


class EvaluationDict(TypedDict):
    """Each of the `trials` has the fields of a `Trial`."""

    rules: dict[str, RuleStatistics]
    groups: dict[str, dict[str, RuleStatistics]]
    winners: NotRequired[list[RuleWinner]]
    meaning: str
    covers: str
    notes: list[str]
    trials: NotRequired[list[dict[str, Any]]]


def _statistics(trials: list[Trial]) -> RuleStatistics:
    epsilon = np.array([trial.epsilon for trial in trials])
    return {
        "trials": len(trials),
        "mean": float(epsilon.mean()),
        "standard_error": float(epsilon.std(ddof=1) / np.sqrt(len(trials))) if len(trials) > 1 else None,
        "p99": float(np.percentile(epsilon, 99)),
        "share_below_0_01": float((epsilon < 0.01).mean()),
        "welfare": float(np.mean([trial.welfare for trial in trials])),
        "mean_min": float(np.mean([trial.epsilon_min for trial in trials])),
        "share_tied": float(np.mean([trial.tied_count > 1 for trial in trials])),
    }


def _split(trials: Iterable[Trial], key: str) -> dict[str, list[Trial]]:
    parts = defaultdict(list)
    for trial in trials:
        parts[getattr(trial, key)].append(trial)
    return dict(parts)


def _by_rule(trials: Iterable[Trial]) -> dict[str, RuleStatistics]:
    return {rule: _statistics(part) for rule, part in _split(trials, "rule").items()}


def _cells(row: StatisticsRow) -> list[str]:
    error = row["standard_error"]
    return [
        row["group"],
        row["rule"],
        str(row["trials"]),
        f"{row['mean']:.4f}",
        "–" if error is None else f"{error:.4f}",
        f"{row['p99']:.4f}",
        f"{row['share_below_0_01']:.1%}",
        f"{row['welfare']:.3f}",
        f"{row['share_tied']:.0%}",
    ]


def _latex_row(cells: list[str]) -> str:
    return " & ".join(cell.translate(_LATEX) for cell in cells) + r" \\"


@dataclass(frozen=True)
class Evaluation:
    trials: list[Trial]
    covers: str
    notes: list[str] = field(default_factory=list)

    @property
    def rules(self) -> dict[str, RuleStatistics]:
        """Statistics by rule, over all files."""
        return _by_rule(self.trials)

    @property
    def groups(self) -> dict[str, dict[str, RuleStatistics]]:
        """Statistics by group of files, then by rule."""
        return {group: _by_rule(part) for group, part in _split(self.trials, "group").items()}

    @property
    def winners(self) -> list[RuleWinner]:
        """On one profile, what each rule chose most often. On several there is no one list to name them from."""
        if len({trial.file for trial in self.trials}) != 1:
            return []
        winners: list[RuleWinner] = []
        for rule, trials in _split(self.trials, "rule").items():
            chosen = Counter((trial.winner, trial.text, trial.epsilon) for trial in trials)
            for (id_, text, epsilon), times in chosen.most_common(MOST_WINNERS):
                winners.append({"rule": rule, "id": id_, "text": clip(text, 200), "epsilon": epsilon, "times": times})
        return winners

    def to_dict(self, trials: bool = False) -> EvaluationDict:
        result: EvaluationDict = {
            "rules": self.rules,
            "groups": self.groups,
            "meaning": MEANING,
            "covers": self.covers,
            "notes": self.notes,
        }
        if winners := self.winners:
            result["winners"] = winners
        if trials:
            result["trials"] = [asdict(trial) for trial in self.trials]
        return result

    def rows(self) -> list[StatisticsRow]:
        """Each rule in each group, if there are several, and then in all together."""
        tables = list(self.groups.items())
        if len(tables) == 1:
            tables = []
        tables.append(("all", self.rules))
        return [
            {"group": group, "rule": rule, **statistics}
            for group, rules in tables
            for rule, statistics in rules.items()
        ]

    def table(self) -> list[list[str]]:
        """A header and rows of formatted cells."""
        header = ["Group", "Rule", "Trials", "Mean ε", "± s.e.", "p99", "ε < 0.01", "Welfare", "Tied"]
        return [header, *(_cells(row) for row in self.rows())]

    def to_csv(self) -> str:
        return write_csv([{**row, "covers": self.covers} for row in self.rows()])

    def to_latex(self) -> str:
        """A booktabs table."""
        header, *body = self.table()
        lines = [
            "% " + " ".join(self.covers.split()),
            r"\begin{tabular}{llrrrrrrr}",
            r"\toprule",
            _latex_row(header),
            r"\midrule",
            *(_latex_row(row) for row in body),
            r"\bottomrule",
            r"\end{tabular}",
        ]
        return "\n".join(lines) + "\n"

    def plot(self, kind: str = "png") -> bytes:
        """The paper's plot of each rule's cumulative distribution of ε, one panel per group."""
        groups = _split(self.trials, "group")
        if len(groups) > _MOST_PANELS:
            groups = {"all": self.trials}
        panels = {}
        for group, trials in groups.items():
            panels[group] = {rule: [trial.epsilon for trial in part] for rule, part in _split(trials, "rule").items()}
        return cdf_chart(panels, kind)

    def save(self, path: str | Path) -> None:
        """Write in the form that the path's ending names. JSON includes every trial."""
        suffix = check_suffix(path)
        if suffix == ".csv":
            write_file(path, self.to_csv())
        elif suffix == ".tex":
            write_file(path, self.to_latex())
        elif suffix == ".json":
            write_file(path, json.dumps(self.to_dict(trials=True), indent=1))
        else:
            write_file(path, self.plot(suffix.removeprefix(".")))


def check_suffix(path: str | Path) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise VetocoreError(f"Cannot tell what to write to {path}. End it in one of: {', '.join(SUFFIXES)}.")
    return suffix
