"""An evaluation's trials, their statistics, and the forms they are written in."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

from vetocore.core.errors import VetocoreError
from vetocore.formats.grid import write_csv
from vetocore.formats.text import write_file
from vetocore.report.charts import cdf_chart

SUFFIXES = (".csv", ".json", ".tex", ".png", ".svg", ".pdf")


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

    def to_dict(self, trials: bool = False) -> dict[str, Any]:
        result = {"rules": self.rules, "groups": self.groups, "covers": self.covers, "notes": self.notes}
        return result | ({"trials": [asdict(trial) for trial in self.trials]} if trials else {})

    def rows(self) -> list[dict[str, Any]]:
        groups = self.groups
        tables = [*(groups.items() if len(groups) > 1 else ()), ("all", self.rules)]
        return [{"group": group, "rule": rule, **values} for group, rules in tables for rule, values in rules.items()]

    def table(self) -> list[list[str]]:
        """A header and rows of formatted cells."""
        lines = [["Group", "Rule", "Trials", "Mean ε", "± s.e.", "p99", "ε < 0.01", "Welfare", "Tied"]]
        for row in self.rows():
            error = "–" if row["standard_error"] is None else f"{row['standard_error']:.4f}"
            figures = [f"{row['mean']:.4f}", error, f"{row['p99']:.4f}", f"{row['share_below_0_01']:.1%}"]
            lines.append(
                [
                    row["group"],
                    row["rule"],
                    str(row["trials"]),
                    *figures,
                    f"{row['welfare']:.3f}",
                    f"{row['share_tied']:.0%}",
                ]
            )
        return lines

    def to_csv(self) -> str:
        return write_csv([row | {"covers": self.covers} for row in self.rows()])

    def to_latex(self) -> str:
        """A booktabs table."""
        special = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "\n": " "}
        special |= {"ε": r"$\varepsilon$", "±": r"$\pm$", "<": "$<$", ">": "$>$", "–": "--", "[": "{[}", "*": "{*}"}

        def line(cells: list[str]) -> str:
            pattern = "[&%$#_{}" + re.escape("".join(special)) + "]"
            return (
                " & ".join(re.sub(pattern, lambda m: special.get(m[0], "\\" + m[0]), cell) for cell in cells) + r" \\"
            )

        header, *body = map(line, self.table())
        top = [f"% {' '.join(self.covers.split())}", r"\begin{tabular}{llrrrrrrr}", r"\toprule", header, r"\midrule"]
        return "\n".join([*top, *body, r"\bottomrule", r"\end{tabular}", ""])

    def plot(self, kind: str = "png") -> bytes:
        """The paper's plot of each rule's cumulative distribution of ε, one panel per group."""
        groups = _split(self.trials, "group")
        groups = groups if len(groups) <= 18 else {"all": self.trials}
        values = {
            g: {r: [t.epsilon for t in ts] for r, ts in _split(part, "rule").items()} for g, part in groups.items()
        }
        return cdf_chart(values, kind)

    def save(self, path: str | Path) -> None:
        """Write in the form that the path's ending names. JSON includes every trial."""
        suffix = check_suffix(path)
        forms: dict[str, Callable[[], str]] = {
            ".csv": self.to_csv,
            ".tex": self.to_latex,
            ".json": lambda: json.dumps(self.to_dict(True), indent=1),
        }
        write_file(path, forms[suffix]() if suffix in forms else self.plot(suffix[1:]))


def check_suffix(path: str | Path) -> str:
    if (suffix := Path(path).suffix.lower()) not in SUFFIXES:
        raise VetocoreError(f"Cannot tell what to write to {path}. End it in one of: {', '.join(SUFFIXES)}.")
    return suffix
