"""A result at a glance: the one layout that the pages, the report, the chat app and the terminal all draw."""

from dataclasses import dataclass, field

from vetocore.core.acceptance import Verdict
from vetocore.core.coverage import Coverage
from vetocore.core.result import Reception, Result, StatementFacts
from vetocore.wording.coverage import covers
from vetocore.wording.notices import paragraph, said
from vetocore.wording.result import ResultWords
from vetocore.wording.translator import Translator


@dataclass(frozen=True)
class Segment:
    """A stretch of a bar, from 0 to 1. `kind` is agree, neutral, disagree or place."""

    kind: str
    start: float
    length: float


@dataclass(frozen=True)
class Bar:
    """How one camp regards a statement. `figure` says it in a few words, and `description` in full."""

    name: str
    figure: str
    description: str
    segments: list[Segment] = field(default_factory=list)


@dataclass(frozen=True)
class ShownStatement:
    """A statement with a bar for each camp."""

    id: str
    text: str
    verdict: Verdict
    tags: list[str]
    bars: list[Bar]


@dataclass(frozen=True)
class BridgeEntry:
    title: str
    entry: ShownStatement
    passed_over: str


@dataclass(frozen=True)
class Card:
    """In the order in which it is read. `legend` pairs a kind of segment with its meaning.

    There is no `winner` if it was withdrawn, or if there is none yet.
    """

    verdict: Verdict
    headline: str
    next_step: str
    alerts: list[str] = field(default_factory=list)
    winner: ShownStatement | None = None
    legend: list[tuple[str, str]] = field(default_factory=list)
    bridge: BridgeEntry | None = None
    turnout: str = ""
    others_title: str = ""
    others: list[ShownStatement] = field(default_factory=list)
    more_others: str = ""
    method_title: str = ""
    method: list[str] = field(default_factory=list)


def card_without_winner(covered: Coverage, t: Translator) -> Card:
    """The card for answers that are too few to choose from."""
    return Card("unknown", t("headline_no_winner"), t("next_too_few"), turnout=covers(t, covered))


def card(result: Result, t: Translator) -> Card:
    """Lay a result out for anyone in the group to see."""
    words = ResultWords(result, t)
    t = words.t
    if result.withdrawn:
        return Card("unknown", words.headline, words.next_step)
    bridge = None
    if result.bridge:
        title = t("bridge_title" if result.camps else "bridge_title_no_camps")
        (passed_over,) = said([result.bridge.passed_over], t)
        bridge = BridgeEntry(title, entry(result, result.bridge.statement, t), passed_over)
    unlisted = result.claim.coverage.statements - 1 - bool(bridge) - len(result.others)
    method = words.how_decided
    if not result.stored_words:
        method = [*method, *filter(None, [words.change]), paragraph(words.guarantee, words.covers)]
    return Card(
        verdict=result.verdict,
        headline=words.headline,
        next_step=words.next_step,
        alerts=words.alerts,
        winner=entry(result, result.winner, t, sizes=True),
        legend=_legend(result, t),
        bridge=bridge,
        turnout=words.turnout,
        others_title=t("others_title"),
        others=[entry(result, other, t) for other in result.others],
        more_others=t("others_more", count=unlisted) if result.others and unlisted > 0 else "",
        method_title=t("how_decided"),
        method=method,
    )


def entry(result: Result, statement: StatementFacts, t: Translator, sizes: bool = False) -> ShownStatement:
    """One statement of a result. With `sizes`, each camp's name says how large it is."""
    names = [t("camp", letter=camp.letter) for camp in result.camps]
    if sizes:
        names = [t("camp_with_size", camp=name, people=c.people) for name, c in zip(names, result.camps, strict=True)]
    receptions = list(zip(names, statement.by_camp, strict=True)) or [(t("overall"), statement.overall)]
    bars = []
    if _shows_tally(result, statement):
        bars = [_tally_bar(name, reception, result.weighted, t) for name, reception in receptions]
    elif result.scale not in ("graded", "votes") and statement.overall.place is not None:
        bars = [_place_bar(name, reception.place or 0, t) for name, reception in receptions]
    tags = {
        "tag_accepted": statement.verdict == "common_ground",
        "tag_unjudged": statement.id in result.claim.unjudged,
        "tag_majority": statement.majority_pick,
        "tag_blocked": statement.blocked and not _shows_tally(result, statement),
    }
    shown = [t(tag) for tag in tags if tags[tag]]
    # A camp's letter means nothing to a reader, but its favourite says who it is.
    shown += [
        t("tag_favourite", camp=t("camp", letter=c.letter)) for c in result.camps if c.favourite == statement.text
    ]
    return ShownStatement(statement.id, statement.text, statement.verdict, shown, bars)


def _shows_tally(result: Result, statement: StatementFacts) -> bool:
    """Among rankings, the first few who say what they can live with do not yet displace the places."""
    return statement.overall.tally is not None and (result.scale != "said" or statement.verdict != "unknown")


def _tally_bar(name: str, reception: Reception, weighted: bool, t: Translator) -> Bar:
    tally = reception.tally
    if tally is None:
        return Bar(name, t("bar_few"), t("bar_few"))
    counts = {"agree": tally.agree, "neutral": tally.neutral + tally.passed, "disagree": tally.disagree}
    total, start, segments = sum(counts.values()), 0.0, []
    for kind, count in counts.items():
        if count:
            segments.append(Segment(kind, round(start, 4), round(count / total, 4)))
            start += count / total
    key = "bar_accept_weighted" if weighted else "bar_accept"
    figure = t(key, part=tally.accept, whole=tally.judged, share=tally.share)
    return Bar(name, figure, t("bar_counts", name=name, **counts), segments)


def _place_bar(name: str, place: float, t: Translator) -> Bar:
    figure = t("bar_place", place=place)
    return Bar(name, figure, f"{name}: {figure}", [Segment("place", 0, round(place, 4))])


def _legend(result: Result, t: Translator) -> list[tuple[str, str]]:
    if result.scale in ("graded", "votes"):
        middle = "key_neutral" if result.scale == "graded" else "key_pass"
        return [("agree", t("key_agree")), ("neutral", t(middle)), ("disagree", t("key_disagree"))]
    shown, legend = [result.winner, *result.others], []
    if any(_shows_tally(result, each) for each in shown):
        legend += [("agree", t("key_can")), ("disagree", t("key_cannot"))]
    if any(not _shows_tally(result, each) and each.overall.place is not None for each in shown):
        legend.append(("place", t("key_place_estimated" if result.estimated else "key_place")))
    return legend
