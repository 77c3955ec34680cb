"""The report: which statement won, and why."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypedDict

import numpy as np

from vetocore.core.errors import plural
from vetocore.core.estimate.figures import estimate_text
from vetocore.core.exact import shares
from vetocore.core.profile import Profile
from vetocore.core.rules import DEFAULT_RULE, get_rule, list_rules
from vetocore.core.scores import SOURCE_WORDS, ScoredStatement, best_first, caveats, coverage, score, source_counts
from vetocore.core.selection import MAJORITY_NOTE, affordable, decide, guarantee, majority_is_estimated, majority_pick
from vetocore.report import charts
from vetocore.report.render import render


class ReportedCritique(TypedDict):
    name: str
    text: str
    source: str


# A round's announced result, with its `round`, `run`, `change` and `critiques`.
ReportedRound = dict[str, Any]


@dataclass(frozen=True)
class Report:
    """Names appear only if `names` is set. `rounds` holds each round's result, oldest first.

    `label` says which voters are made up. `proved` is a run's own guarantee, which its few answers may not show.
    """

    profile: Profile
    scored: list[ScoredStatement]
    winner: ScoredStatement
    rule: str
    seed: int = 0
    rounds: Sequence[ReportedRound] = ()
    notes: Sequence[str] = ()
    names: bool = False
    label: str = ""
    proved: str | None = None

    @cached_property
    def majority(self) -> ScoredStatement | None:
        pick = majority_pick(self.profile, self.seed)
        return None if pick is None else self.scored[pick]

    @property
    def _ordered(self) -> list[ScoredStatement]:
        return sorted(best_first(self.scored), key=lambda statement: statement.id != self.winner.id)

    def html(self) -> str:
        """One file with no script and no outside asset."""
        svg = self.chart("svg").decode()
        return render("report.html", chart=svg[svg.index("<svg") :], **self._content)

    def markdown(self) -> str:
        return render("report.md", **self._content)

    def chart(self, kind: str = "png") -> bytes:
        """ε beside support, as png, svg or pdf."""
        sources = source_counts(self.profile)
        who = "; ".join(SOURCE_WORDS[source] for source in sources if source != "missing")
        who = who if len(who) < 80 else "from several sources" + ", some simulated" * ("model" in sources)
        footer = f"{plural(self.profile.voter_count, 'voter')}. Preferences {who}."
        if self.label:
            footer += "\nThe group includes made-up personas."
        return charts.score_chart(
            self._ordered, self.winner.id, self.majority.id if self.majority else None, footer, kind
        )

    @cached_property
    def _content(self) -> dict[str, Any]:
        profile, majority = self.profile, self.majority
        found = (majority.certain_objection, majority.objection) if majority else ()
        objection = next((objection for objection in found if objection and objection.certain), None)
        others = [
            (rule.name, self.scored[winner], len(outcome.tied))
            for rule in list_rules()
            if rule.kind != "model" and rule.name != "random" and affordable(profile, rule)
            for winner, outcome in [decide(profile, rule, self.seed, insist=True)]
        ]
        notes = [*self.notes, *caveats(profile, None if self.proved else self.scored, anonymous=not self.names)]
        if self.winner.epsilon_estimate is not None and not self.proved:
            notes.insert(0, estimate_text(self.winner.figures()))
        if majority and majority_is_estimated(profile):
            notes.append(f"{MAJORITY_NOTE} The classical rules listed below count only the known comparisons.")
        return {
            "topic": profile.topic or "Common ground",
            "winner": self.winner,
            "rule": self.rule.replace("_", " "),
            "guarantee": self.proved or guarantee(self.winner, profile.mass_kind),
            "covers": coverage(profile) + self.label,
            "sources": [
                (SOURCE_WORDS.get(source, "missing"), count) for source, count in source_counts(profile).items()
            ],
            "simulated": "model" in profile.sources or bool(self.label),
            "notes": [note.replace("`", "") for note in notes],
            "statements": self._ordered,
            "places": self._places(),
            "majority": majority,
            "objection": objection,
            "preferred": [self.scored[j] for j in objection.statements] if objection else [],
            "objectors": [(profile.names or profile.voter_ids)[i] for i in objection.voters]
            if objection and self.names
            else [],
            "others": others,
            "rounds": self.rounds,
            "names": self.names,
            "reading": [line.replace("`", "") for line in profile.reading],
        }

    def _places(self) -> list[tuple[str, float]]:
        """The share of the group that puts the winner in each band of places. A tie counts at its best place."""
        profile, size = self.profile, self.profile.statement_count
        place = np.where(profile.ranks.min(axis=1) >= 0, profile.ranks[:, self.winner.index], -1)
        weight = shares(profile.whole_weights)
        bands = [
            (f"Place {band[0] + 1}" if len(band) == 1 else f"Places {band[0] + 1}–{band[-1] + 1}", np.isin(place, band))
            for band in np.array_split(np.arange(size), min(size, 10))
        ]
        bands += [("No full ranking", place < 0)] * bool((place < 0).any())
        return [(label, round(float(weight[rows].sum()), 12)) for label, rows in bands]


def make_report(profile: Profile, rule: str = DEFAULT_RULE, seed: int = 0, *, names: bool = False) -> Report:
    """Choose a statement by the rule, and explain it. Call `html`, `markdown` or `chart` on the result."""
    winner, outcome = decide(profile, get_rule(rule), seed)
    scored = score(profile, seed=seed)
    return Report(profile, scored, scored[winner], rule, seed, notes=[*filter(None, [outcome.note])], names=names)
