"""The report: what won, who wanted what, and how sure it is."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from vetocore.core.estimate.figures import estimate_text
from vetocore.core.profile import Profile
from vetocore.core.rules import DEFAULT_RULE, RULES, get_rule
from vetocore.core.selection import decide
from vetocore.core.similar import similar_statements
from vetocore.formats.example import without_example
from vetocore.report import method, revision
from vetocore.report.figures import Figures
from vetocore.report.opinion_map import opinion_map
from vetocore.report.picture import picture
from vetocore.report.render import render
from vetocore.report.revision import PreviousRound
from vetocore.results.flooding import author_warning, copies_warning
from vetocore.results.overview import Overview, Proved, overview
from vetocore.results.scores import ScoredStatement, best_first, caveats, score
from vetocore.results.selection import guarantee, winner_if_merged
from vetocore.results.summary import COARSE

# A round's announced result, with its `round`, `run`, `change` and `critiques`.
ReportedRound = dict[str, Any]


@dataclass(frozen=True)
class Report:
    """Names, critiques and small camps appear only if `names` is set. `rounds` holds each round's result, oldest first.

    `label` says which voters are made up. `proved` is a run's or a poll's own guarantee, which its few answers may not
    show, and `bounds` has its figures. `alerts` head the report, while `notes` go with the method.
    `caution` follows what it says of who answered.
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
    bounds: Proved | None = None
    tied: Sequence[int] = ()
    invited: int | None = None
    alerts: Sequence[str] = ()
    previous: PreviousRound | None = None
    caution: str = ""

    @property
    def majority(self) -> ScoredStatement | None:
        return self._view.majority

    def html(self) -> str:
        """One file with no script and no outside asset."""
        figures, drawn = self._figures, None
        if figures.found and figures.divided:
            drawn = opinion_map(self.profile, figures.found, anonymous=not self.names)
        return render("report.html", map=drawn, **self._content)

    def markdown(self) -> str:
        return render("report.md", **self._content)

    def chart(self, kind: str = "png") -> bytes:
        """The summary, and how each camp regards the main statements, as png, svg or pdf."""
        return picture(self._figures, [*self.alerts, *self._warnings], kind)

    @cached_property
    def _view(self) -> Overview:
        return overview(
            self.profile,
            self.winner.index,
            self.scored,
            self.rule,
            self.seed,
            tied=self.tied,
            label=self.label,
            caution=self.caution,
            proved=self.bounds,
            invited=self.invited,
        )

    @cached_property
    def _figures(self) -> Figures:
        return Figures(self._view, self.names, self._copies)

    @cached_property
    def _copies(self) -> list[list[int]]:
        return similar_statements(self.profile)

    @cached_property
    def _warnings(self) -> list[str]:
        profile, other, of_authors = self.profile, None, ""
        if self.rule in RULES and RULES[self.rule].kind != "model":
            other = winner_if_merged(profile, self._copies, self.winner, self.rule, self.seed)
            if not self.bounds:
                of_authors = author_warning(profile, self.winner.index, RULES[self.rule], self.seed)
        return [*filter(None, [copies_warning(profile, self._copies, self.winner, other), of_authors])]

    @cached_property
    def _content(self) -> dict[str, Any]:
        profile, view = self.profile, self._view
        objection = method.objection_to_majority(view, self.names)
        people = profile.names or profile.voter_ids
        reading = profile.reading if self.names else without_example(profile.reading)
        return {
            "topic": profile.topic or "Common ground",
            "winner": self.winner,
            "view": view,
            "said": view.sentences,
            "figures": self._figures,
            "simulated": "model" in profile.sources or bool(self.label),
            "alerts": self.alerts,
            "warnings": self._warnings,
            "merges": [(each, texts) for each in self.scored if (texts := profile.merged_into(each.index))],
            "copies": [[self.scored[j] for j in group] for group in self._copies],
            "how_many": self._how_many(),
            "places": method.place_bands(view, self.names),
            "revision": self._revision(),
            "rounds": self.rounds,
            "names": self.names,
            "how_chosen": method.how_chosen(view),
            "guarantee": self.proved or guarantee(self.winner, profile.mass_kind),
            "notes": [note.replace("`", "") for note in self._notes()],
            "statements": sorted(best_first(self.scored), key=lambda statement: statement.id != self.winner.id),
            "objection": objection,
            "preferred": [self.scored[j] for j in objection.statements] if objection else [],
            "objectors": [people[row] for row in objection.voters] if objection and self.names else [],
            "others": method.other_choices(view),
            "reading": [line.replace("`", "") for line in reading],
        }

    def _how_many(self) -> str:
        view = self._view
        if view.voted:
            who = "most voters of every camp" if view.named_camps else "most voters"
            first = "the chosen one, and " if self.winner.index in view.agreed_by_all else ""
            text = f"These are statements that {who} agreed with"
            if len(view.agreed_by_all) > len(view.shortlist):
                text += f": {first}those with the clearest agreement"
            return f"{text}."
        size, found = len(self.scored), len(view.common_ground)
        text = f"All {size:,} statements" if found == size else f"Of the {size:,} statements, {found:,}"
        if found == view.unblocked:
            text += " cannot be blocked." if found < size else " are safe from being blocked."
        else:
            text += f" {'is' if found == 1 else 'are'} estimated to be safe from being blocked"
            text += f", and for {view.unblocked:,} that is proved." if view.unblocked else "."
        if found > len(view.shortlist):
            chosen = "the chosen one and " if view.looks_unblocked(self.winner) else ""
            text += f" Here are {chosen}the best placed."
        return text

    def _notes(self) -> list[str]:
        notes = [*self.notes, *caveats(self.profile, anonymous=not self.names)]
        if self.winner.epsilon_estimate is not None and not self._view.only_the_winner:
            notes.insert(0, estimate_text(self.winner.figures()))
        if self._view.voted:
            notes.append(COARSE)
        return notes

    def _revision(self) -> dict[str, Any] | None:
        if self.previous is None:
            return None
        return {
            "previous": self.previous,
            "same": self.previous.winner_id == self.winner.id,
            "edits": revision.edits(self.previous.winner_text, self.winner.text),
            "moves": revision.moves(self._view, self.previous, self.names),
        }


def make_report(profile: Profile, rule: str = DEFAULT_RULE, seed: int = 0, *, names: bool = False) -> Report:
    """Choose a statement by the rule, and explain it. Call `html`, `markdown` or `chart` on the result."""
    winner, outcome = decide(profile, get_rule(rule), seed)
    scored, notes = score(profile, seed=seed), [*filter(None, [outcome.note])]
    return Report(profile, scored, scored[winner], rule, seed, notes=notes, names=names, tied=outcome.tied)
