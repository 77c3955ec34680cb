"""An evaluation's result, and the forms that it is written in."""

import json
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, NotRequired, TypedDict

from vetocore.core.errors import VetocoreError, clip, plural
from vetocore.core.notebook import html_table
from vetocore.evaluation import tables
from vetocore.evaluation.comparison import RuleComparison, compare_rules
from vetocore.evaluation.provenance import Recipe, one_line
from vetocore.evaluation.trials import FailedTrial, RuleStatistics, Trial, split, statistics_by_rule
from vetocore.formats.tables import write_csv
from vetocore.formats.text import dump_json, write_file
from vetocore.report.charts import cdf_chart

MOST_WINNERS = 3
MEANING = (
    "A winner's critical ε says by how much the strongest objection to it clears the bar for a veto: 0 means that no "
    "part of the group can block it, and lower is better. `mean` is its average over a rule's trials, with its "
    "`standard_error` and 95% `interval`, both clustered by profile; `p99` is nearly the worst case; "
    "`share_below_0_01` is how often the winner was all but unblocked. `welfare` is the winner's average place, from 0 "
    "(everyone's last) to 1 (everyone's first), not its approval. `share_tied` is how often the rule had to break a "
    "tie, and `failure_rate` how often it gave no winner; the other figures leave those trials out. "
    "Where `mean_min` is below `mean`, answers are missing and these are upper bounds: a rule is then shown to be "
    "better only if its `mean` is below the other's `mean_min`, or a comparison's `bounds` leave out 0."
)
SUFFIXES = (".csv", ".json", ".tex", ".png", ".svg", ".pdf")
_MOST_PANELS = 18
_CSV_FIGURES = ("trials", "mean", "standard_error", "p99", "share_below_0_01", "welfare", "mean_min", "share_tied")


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
    """An evaluation as JSON. Each of the `trials` has the fields of a `Trial`, and `failures` of a `FailedTrial`."""

    rules: dict[str, RuleStatistics]
    groups: dict[str, dict[str, RuleStatistics]]
    winners: NotRequired[list[RuleWinner]]
    meaning: str
    covers: str
    notes: list[str]
    provenance: Recipe
    trials: NotRequired[list[dict[str, Any]]]
    failures: NotRequired[list[dict[str, Any]]]


@dataclass(frozen=True, repr=False)
class Evaluation:
    """How some rules did on some profiles, as `evaluate` and experiments return it.

    Attributes:
        trials: Every trial that gave a winner.
        covers: Which profiles and samples the figures cover, and who gave the preferences.
        notes: How the files were read, and what limits the figures.
        failures: Every trial that gave no winner, with the reason.
        provenance: What it takes to repeat the result: our version, the seed, the models with their settings, and
            hashes of the prompts, the profiles and your rules.
    """

    trials: list[Trial]
    covers: str
    notes: list[str] = field(default_factory=list)
    failures: list[FailedTrial] = field(default_factory=list)
    provenance: Recipe = field(default_factory=Recipe, compare=False)

    def __repr__(self) -> str:
        rules, profiles = split(self.trials, "rule"), split(self.trials, "file")
        sizes = f"{plural(len(rules), 'rule')} on {plural(len(profiles), 'profile')}"
        return f"<Evaluation of {sizes}, in {plural(len(self.trials) + len(self.failures), 'trial')}>"

    def _repr_html_(self) -> str:
        overall = _rows("all", self.trials, self.failures)
        return html_table(
            tables.with_caveats(overall, tables.READING_ORDER[1:]),
            [self.covers, one_line(self.provenance), *self.notes],
        )

    @property
    def rules(self) -> dict[str, RuleStatistics]:
        """Statistics by rule, over all files. A rule that failed every trial has none."""
        return statistics_by_rule(self.trials, self.failures)

    @property
    def groups(self) -> dict[str, dict[str, RuleStatistics]]:
        """Statistics by group of files, then by rule."""
        failed = split(self.failures, "group")
        by_group = split(self.trials, "group")
        return {group: statistics_by_rule(own, failed.get(group, ())) for group, own in by_group.items()}

    @property
    def winners(self) -> list[RuleWinner]:
        """On one profile, what each rule chose most often. On several there is no one list to name them from."""
        if len({trial.file for trial in self.trials}) != 1:
            return []
        winners: list[RuleWinner] = []
        for rule, trials in split(self.trials, "rule").items():
            chosen = Counter((trial.winner, trial.text, trial.epsilon) for trial in trials)
            for (id_, text, epsilon), times in chosen.most_common(MOST_WINNERS):
                winners.append({"rule": rule, "id": id_, "text": clip(text, 200), "epsilon": epsilon, "times": times})
        return winners

    def compare(self, a: str, b: str) -> RuleComparison:
        """Compare two rules on the samples where both gave a winner.

        Args:
            a: One rule's name.
            b: Another's.

        Returns:
            The mean ε of `a` less that of `b`, with an interval and a p-value that take the profile as the unit.
        """
        return compare_rules(self.trials, self.failures, a, b)

    def to_dict(self, trials: bool = False) -> EvaluationDict:
        """As JSON. With `trials`, it holds every trial and failure too."""
        result: EvaluationDict = {
            "rules": self.rules,
            "groups": self.groups,
            "meaning": MEANING,
            "covers": self.covers,
            "notes": self.notes,
            "provenance": self.provenance,
        }
        if winners := self.winners:
            result["winners"] = winners
        if trials:
            result["trials"] = [asdict(trial) for trial in self.trials]
            result["failures"] = [asdict(failure) for failure in self.failures]
        return result

    def to_frame(self) -> Any:
        """The trials as a pandas DataFrame, with a row each. This needs pandas.

        Returns:
            A column for each field of a `Trial`, and `failure`. A failed trial has its reason there, and no ε.
            `covers` and `provenance` are in the frame's `attrs`.
        """
        try:
            import pandas
        except ImportError:
            raise VetocoreError("to_frame needs pandas. Install it, or use to_csv(trials=True).") from None
        frame = pandas.DataFrame(self._trial_rows())
        frame.attrs.update(covers=self.covers, provenance=self.provenance)
        return frame

    def _trial_rows(self) -> list[dict[str, Any]]:
        blank = dict.fromkeys([*(each.name for each in fields(Trial)), "failure"])
        rows = [blank | vars(trial) for trial in self.trials]
        for failure in self.failures:
            row = blank | vars(failure)
            row["failure"] = row.pop("reason")
            rows.append(row)
        return rows

    def rows(self) -> list[StatisticsRow]:
        """Each rule's statistics in each group, if there are several, and then in all together."""
        return [row for row in self._rows_with_failures() if row["trials"]]

    def _rows_with_failures(self) -> list[Any]:
        by_group, failed = split(self.trials, "group"), split(self.failures, "group")
        groups = list(by_group | failed)
        rows = []
        for group in groups if len(groups) > 1 else ():
            rows += _rows(group, by_group.get(group, []), failed.get(group, []))
        return rows + _rows("all", self.trials, self.failures)

    def table(self, columns: Sequence[str] | None = None) -> list[list[str]]:
        """The statistics as a header and rows of formatted cells.

        Args:
            columns: The figures to show, by their keys in `rows()`. If answers are missing or trials failed, the lower
                bound or the failure rate is added. By default all are shown, under headings that never change.
        """
        rows = self._rows_with_failures()
        return tables.with_caveats(rows, columns) if columns else tables.formatted(rows, list(tables.COLUMNS))

    def to_csv(self, trials: bool = False) -> str:
        """The statistics as CSV or, with `trials`, a row for each trial. The first row holds the provenance."""
        if trials:
            rows = self._trial_rows()
            for row in rows:
                row.update({key: " ".join(row[key] or ()) for key in ("voter_ids", "statement_ids")}, covers=None)
        else:
            rows = [_csv_row(row, self.covers) for row in self._rows_with_failures()]
        rows = [row | {"provenance": None} for row in rows]
        rows[0].update(covers=self.covers, provenance=dump_json(self.provenance))
        return write_csv(rows)

    def to_latex(self, columns: Sequence[str] | None = None) -> str:
        """The statistics as a table for the package booktabs, under comments that hold `covers` and the provenance.

        Args:
            columns: As in `table`. Without "group", the table has only the rows for all groups together.
        """
        columns = columns or tables.READING_ORDER
        rows = self._rows_with_failures() if "group" in columns else _rows("all", self.trials, self.failures)
        return tables.latex_table(rows, columns, [self.covers, dump_json(self.provenance)])

    def plot(self, kind: str = "png") -> bytes:
        """Draw the paper's plot of each rule's cumulative distribution of ε, with a panel for each group.

        The legend gives the failure rate of any rule that failed. Where answers are missing, a band runs from the
        upper bounds to the lower.

        Args:
            kind: "png", "svg" or "pdf".

        Returns:
            The file's bytes, which a notebook shows as a picture. Its metadata holds `covers` and the provenance.
        """
        groups = split(self.trials, "group")
        if len(groups) > _MOST_PANELS:
            groups = {"all": self.trials}
        panels = {}
        for group, trials in groups.items():
            by_rule = split(trials, "rule")
            panels[group] = {rule: [(each.epsilon_min, each.epsilon) for each in own] for rule, own in by_rule.items()}
        labels = {}
        for row in _rows("all", self.trials, self.failures):
            failed = f"\n(failed {row['failure_rate']:.1%}, not drawn)" if row["failed"] else ""
            labels[row["rule"]] = row["rule"] + failed
        return cdf_chart(panels, labels, kind, json.dumps({"covers": self.covers, "provenance": self.provenance}))

    def save(self, path: str | Path) -> None:
        """Write a file in the form that its ending names: .csv, .tex, .json (with every trial), .png, .svg or .pdf."""
        suffix = check_suffix(path)
        if suffix == ".csv":
            write_file(path, self.to_csv())
        elif suffix == ".tex":
            write_file(path, self.to_latex())
        elif suffix == ".json":
            write_file(path, json.dumps(self.to_dict(trials=True), indent=1))
        else:
            write_file(path, self.plot(suffix.removeprefix(".")))


def from_stored(stored: dict[str, Any]) -> Evaluation:
    """The evaluation that `to_dict(trials=True)` was made from, by this release or an earlier one."""
    trials = [Trial(**trial) for trial in stored["trials"]]
    failures = [FailedTrial(**failure) for failure in stored.get("failures", ())]
    return Evaluation(trials, stored["covers"], stored["notes"], failures, stored.get("provenance", {}))


def _rows(group: str, trials: Iterable[Trial], failures: Sequence[FailedTrial]) -> list[dict[str, Any]]:
    """A row for each rule. One that failed every trial has only its counts."""
    by_rule: dict[str, Any] = statistics_by_rule(trials, failures)
    for rule, own in split(failures, "rule").items():
        by_rule.setdefault(rule, {"trials": 0, "profiles": 0, "failed": len(own), "failure_rate": 1.0})
    return [{"group": group, "rule": rule, **statistics} for rule, statistics in by_rule.items()]


def _csv_row(row: dict[str, Any], covers: str) -> dict[str, Any]:
    low, high = row.get("interval") or (None, None)
    return {
        **{key: row.get(key) for key in ("group", "rule", *_CSV_FIGURES)},
        "covers": covers,
        "interval_low": low,
        "interval_high": high,
        **{key: row[key] for key in ("profiles", "failed", "failure_rate")},
    }


def check_suffix(path: str | Path) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise VetocoreError(f"Cannot tell what to write to {path}. End it in one of: {', '.join(SUFFIXES)}.")
    return suffix
