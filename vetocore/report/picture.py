"""The result as one picture: the verdict, and how each camp regards the main statements."""

import textwrap
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

from vetocore.core.profile import Profile
from vetocore.report import charts
from vetocore.wording.card import Card, ShownStatement
from vetocore.wording.text import shorten
from vetocore.wording.translator import Translator, translator

INK, SOFT, TRACK = "#1c252d", "#4c5661", "#e4e7ea"
# By verdict, the colour of its words and that behind them.
TONES = {
    "common_ground": ("#0b6e5f", "#e6f3f0"),
    "divided": ("#8a5a00", "#fbf1d8"),
    "rejected": ("#a23f0c", "#fcefe4"),
    "unknown": (INK, "#f0f1f2"),
}
SEGMENT_COLOURS = {"agree": "#1f4f8f", "neutral": "#a9c1e0", "disagree": "#e0761f", "place": "#6b7784"}
MOST_ROWS, MOST_LINES = 7, 12
# In points.
WIDTH, MARGIN, BARS_FROM = 600, 22, 330


@cache
def _glyphs() -> frozenset[int]:
    from matplotlib import font_manager

    return frozenset(font_manager.get_font(font_manager.findfont("DejaVu Sans")).get_charmap())


def _drawable(text: str) -> bool:
    """Whether the bundled font has every letter, and none needs joining or runs right to left."""
    letters = "".join(text.split())
    return all(ord(each) in _glyphs() and unicodedata.bidirectional(each)[:1] not in ("R", "A") for each in letters)


@dataclass
class _Sheet:
    """Laid out from the top down, and drawn once its height is known."""

    top: float = MARGIN
    texts: list[tuple[float, float, str, float, str, str]] = field(default_factory=list)
    boxes: list[tuple[float, float, float, float, str]] = field(default_factory=list)

    def put(self, x: float, y: float, text: str, size: float, colour: str = INK, weight: str = "normal") -> None:
        self.texts.append((x, y + size, text, size, colour, weight))

    def write(
        self, text: str, size: float, colour: str = INK, weight: str = "normal", right: float = WIDTH - MARGIN
    ) -> None:
        """A paragraph. Long statements often differ only near their ends, so few are cut."""
        letter = size * (0.63 if weight == "bold" else 0.55)
        for line in textwrap.wrap(text, int((right - MARGIN) / letter), max_lines=MOST_LINES, placeholder=" …"):
            self.put(MARGIN, self.top, line, size, colour, weight)
            self.top += size * 1.4
        self.top += size * 0.55

    def save(self, kind: str) -> bytes:
        from matplotlib.patches import Rectangle

        height = self.top + MARGIN / 2
        with charts.new_figure(WIDTH / 72, height / 72, layout=None) as figure:
            axes = figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(height, 0))
            axes.set_axis_off()
            for x, y, width, tall, colour in self.boxes:
                axes.add_patch(Rectangle((x, y), width, tall, facecolor=colour, linewidth=0))
            for x, y, text, size, colour, weight in self.texts:
                axes.text(x, y, text, size=size, color=colour, weight=weight)
            return charts.save(figure, kind)


def picture(profile: Profile, card_in: Callable[[Translator], Card], t: Translator, kind: str) -> bytes:
    """Draw the card that `card_in` makes in a language.

    A statement that the font cannot draw is named by its id, and a language that it cannot draw gives way to English.
    The HTML report shows any script.
    """
    if not _drawable(t("how_decided")):
        t = translator()
    ids = dict(zip(profile.texts, profile.ids, strict=True))
    card = card_in(t.quoting(lambda text, length: shorten(text, length) if _drawable(text) else ids.get(text, "…")))
    sheet = _Sheet()
    sheet.write(
        profile.topic if profile.topic and _drawable(profile.topic) else t("report_untitled"), 14, weight="bold"
    )
    _verdict(sheet, card)
    for alert in card.alerts:
        sheet.write(alert, 10, TONES["rejected"][0])
    rows = [card.winner, card.bridge.entry if card.bridge else None, *card.others]
    entries = [entry for entry in rows if entry][:MOST_ROWS]
    if entries:
        _table(sheet, card, entries, t)
    if card.bridge:
        sheet.write(f"{card.bridge.title}. {card.bridge.passed_over}", 9, SOFT)
    if not all(_drawable(entry.text) for entry in entries):
        sheet.write(t("report_ids_key"), 9, SOFT)
    sheet.write(card.turnout, 9, SOFT)
    return sheet.save(kind)


def _verdict(sheet: _Sheet, card: Card) -> None:
    (colour, wash), start = TONES[card.verdict], sheet.top
    sheet.top += 8
    sheet.write(card.headline, 12, colour, "bold")
    sheet.write(card.next_step, 10)
    sheet.boxes.append((MARGIN - 6, start, WIDTH - 2 * MARGIN + 12, sheet.top - start, wash))
    sheet.top += 10


def _table(sheet: _Sheet, card: Card, entries: list[ShownStatement], t: Translator) -> None:
    names = next(([bar.name for bar in entry.bars] for entry in [*entries[1:], entries[0]] if entry.bars), [])
    column = (WIDTH - MARGIN - BARS_FROM + 8) / max(1, len(names))
    small = 9 if column > 100 else 6.5
    for k, name in enumerate(names):
        sheet.put(BARS_FROM + k * column, sheet.top, name, small + 0.5, INK, "bold")
    sheet.top += 17
    for entry in entries:
        start, is_winner = sheet.top, entry is card.winner
        sheet.top += 5
        if tags := [t("tag_first")] * is_winner + entry.tags:
            sheet.put(MARGIN, sheet.top, " · ".join(tags), 8.5, SOFT, "bold")
            sheet.top += 13
        text = entry.text if _drawable(entry.text) else t("report_by_id", id=entry.id)
        sheet.write(text, 9.5, weight="bold" if is_winner else "normal", right=BARS_FROM - 8)
        sheet.top = max(sheet.top, start + 34)
        sheet.boxes.append((MARGIN - 6, start, WIDTH - 2 * MARGIN + 12, 0.6, TRACK))
        middle = (start + sheet.top) / 2
        for k, bar in enumerate(entry.bars):
            x, width = BARS_FROM + k * column, column - 8
            sheet.put(x, middle - 13, bar.figure, small)
            sheet.boxes.append((x, middle + 1, width, 8, TRACK))
            for part in bar.segments:
                sheet.boxes.append(
                    (x + part.start * width, middle + 1, part.length * width, 8, SEGMENT_COLOURS[part.kind])
                )
    sheet.top += 6
    x = float(MARGIN)
    for part_kind, meaning in card.legend:
        sheet.boxes.append((x, sheet.top + 2, 8, 8, SEGMENT_COLOURS[part_kind]))
        sheet.put(x + 12, sheet.top, meaning, 9, SOFT)
        x += 26 + 5.2 * len(meaning)
    sheet.top += 20
