"""The report: whether the group agrees and on what, who wanted what, and how it was decided."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from vetocore.core.errors import NoWinnerYet
from vetocore.core.notices import notice
from vetocore.core.profile import Profile, require_profile
from vetocore.core.result import Claim, Result
from vetocore.core.rules import DEFAULT_RULE, Outcome, Rule, get_rule
from vetocore.core.selection import decide
from vetocore.formats.example import without_example
from vetocore.report import method
from vetocore.report.blocks import Block, Bullets, Paragraph, Section, Subheading
from vetocore.report.camps import camps_section
from vetocore.report.picture import picture
from vetocore.report.render import isolating, render
from vetocore.report.rounds import STOPS, ReportedRound, history, since_section
from vetocore.results.facts import FactFinder
from vetocore.results.overview import Overview, chooser_for
from vetocore.results.scores import ScoredStatement, caveats, score, statements_html
from vetocore.wording.card import Card, card, card_without_winner
from vetocore.wording.notices import paragraph, said
from vetocore.wording.result import ResultWords
from vetocore.wording.translator import Translator, translator


@dataclass(frozen=True)
class Report:
    """A result explained. Call `html`, `markdown` or `chart`.

    Attributes:
        scored: Every statement's score, in order, with the `winner` among them.
        names: Whether names, critiques and small camps appear.
        alerts, label, caution: Sentences of the caller's own to head the report.
        notes, proved: Sentences of the caller's own to go with the method.
        bounds: A run's or a poll's own claim, which its few answers may not show.
        rounds: Each round's result, oldest first, and `previous` the one before this.
        announced: The result that the group was told, which the report then leads with.
        unannounced: Whether a deliberation has announced none.
        too_early: Whether the answers are too few for a winner. `winner` is then only what leads.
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
    bounds: Claim | None = None
    tied: Sequence[int] = ()
    invited: int | None = None
    alerts: Sequence[str] = ()
    previous: ReportedRound | None = None
    caution: str = ""
    _: KW_ONLY
    language: Translator = field(default_factory=translator)
    announced: Result | None = None
    unannounced: bool = False
    too_early: bool = False
    _overview: Overview | None = field(default=None, repr=False)

    @classmethod
    def of(cls, view: Overview, **settings: Any) -> Self:
        """The report on a chosen statement. `settings` are any of the attributes that the overview does not give."""
        return cls(
            view.profile,
            list(view.scores),
            view.winner,
            view.rule,
            view.seed,
            bounds=view.own_claim,
            tied=view.tied,
            invited=view.invited.voter_count if view.invited else None,
            _overview=view,
            **settings,
        )

    def __repr__(self) -> str:
        return f"<Report on {self.profile.voter_count:,} voters. Call html, markdown or chart>"

    def _repr_html_(self) -> str:
        shown = self._card(self.language)
        winner = [self.winner] if self._has_winner else []
        return statements_html(winner, [*shown.alerts, shown.headline, shown.turnout, *shown.method])

    def html(self) -> str:
        """The report as one file, with no script and no outside asset."""
        return render("report.html", **self._content(isolating(self.language)))

    def markdown(self) -> str:
        """The report as Markdown, with its long lists cut short."""
        return render("report.md", stops=STOPS, **self._content(self.language))

    def chart(self, kind: str = "png") -> bytes:
        """The verdict, and how each camp regards the main statements, as png, svg or pdf."""
        return picture(self.profile, self._card, self.language, kind)

    @property
    def majority(self) -> ScoredStatement | None:
        """What a majority vote would pick, if the answers show that."""
        return self._view.majority

    @cached_property
    def _view(self) -> Overview:
        return self._overview or Overview(
            self.profile, self.winner.index, self.scored, self.rule, chooser_for(self.rule), self.seed, self.tied
        )

    @cached_property
    def _facts(self) -> Result:
        """The result that the report leads with. One that was stored as sentences is worked out afresh."""
        announced = self.announced
        if announced and (announced.withdrawn or not announced.stored_words):
            return announced
        result = self._finder.result()
        alerts = [notice("result_unannounced")] if self.unannounced else list(announced.alerts if announced else ())
        return replace(result, alerts=alerts + result.alerts)

    @cached_property
    def _finder(self) -> FactFinder:
        return FactFinder(self._view)

    @property
    def _has_winner(self) -> bool:
        return not (self.announced.withdrawn if self.announced else self.too_early)

    def _card(self, t: Translator) -> Card:
        if self.too_early and not self.announced:
            return card_without_winner(self._view.claim.coverage, t)
        shown = card(self._facts, t)
        return replace(shown, alerts=[*shown.alerts, *filter(None, [*self.alerts, self.label, self.caution])])

    def _content(self, t: Translator) -> dict[str, Any]:
        t, previous = t.of_people(self._view.claim.coverage.from_people), self.previous
        sections = []
        if self._has_winner:
            sections.append(camps_section(self._finder, self.names, t))
            sections.append(since_section(self._view, previous, self.names, t) if previous else None)
        shown = self._card(t)
        return {
            "t": t,
            "topic": self.profile.topic or t("report_untitled"),
            "kicker": t("report_of_round", number=previous.number + 1) if previous else t("report_title"),
            "card": shown,
            "sections": [*filter(None, sections)],
            "method": Section(t("how_decided"), [*map(Paragraph, shown.method), *self._method(t)]),
        }

    def _method(self, t: Translator) -> list[Block]:
        view, blocks = self._view, list[Block]()
        if self._has_winner:
            blocks += map(Paragraph, self._method_notes(t))
            blocks += method.figures(view, self._finder.flooding, self.names, t)
        blocks.append(method.every_statement(view, t, with_figures=self._has_winner and not view.only_the_winner))
        blocks += history(self.rounds, self.previous, self.names, t)
        if reading := self.profile.reading if self.names else without_example(self.profile.reading):
            blocks += [Subheading(t("report_reading")), Bullets(reading)]
        return blocks

    def _method_notes(self, t: Translator) -> list[str]:
        view, winner, announced = self._view, self.winner, self.announced
        notes = [each for each in caveats(view.profile, anonymous=not self.names) if each.code != "note_unlisted"]
        if winner.epsilon_interval and not view.only_the_winner:
            low, high = winner.epsilon_interval
            values = {"epsilon": winner.epsilon_estimate or 0.0, "place": view.place(winner), "seen": winner.seen or 0}
            notes.insert(0, notice("note_estimate", low=low, high=high, **values))
        paragraphs = [
            t("report_epsilon"),
            self.proved,
            paragraph(*self.notes, *said(notes, t)),
        ]
        if announced and announced.stored_words:
            paragraphs += ResultWords(announced, t).how_decided
        elif announced and any(each.code in ("result_dated", "result_merged") for each in announced.alerts):
            paragraphs.append(t("report_current_figures"))
        return [*filter(None, paragraphs)]


def leader(profile: Profile, rule: Rule, seed: int) -> tuple[int, Outcome, bool]:
    """What the rule chooses, and whether it is too early to call that the winner."""
    try:
        return *decide(profile, rule, seed), False
    except NoWinnerYet:
        return *decide(profile, rule, seed, insist=True), True


def make_report(
    profile: Profile, rule: str = DEFAULT_RULE, seed: int = 0, *, names: bool = False, language: str | None = None
) -> Report:
    """Choose a statement by the rule, and explain it.

    Args:
        profile: The voters' preferences.
        rule: A name from `list_rules`.
        seed: The same seed gives the same report.
        names: Name the voters, and show small camps.
        language: The report's language, such as de. By default English.

    Returns:
        The report. If the answers are too few, it says that there is no winner yet.
    """
    require_profile(profile)
    chooser, t = get_rule(rule), translator(language)
    position, outcome, too_early = leader(profile, chooser, seed)
    view = Overview(profile, position, score(profile, seed=seed), chooser.name, chooser, seed, outcome.tied)
    return Report.of(view, names=names, language=t, notes=said(outcome.notes, t), too_early=too_early)
