"""The result as one picture: the summary, and how each camp regards the main statements."""

import re
import textwrap
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

from vetocore.report import charts
from vetocore.report.figures import Figures, Row
from vetocore.results.wording import OTHER_QUOTE, PLACE_SCALE, WINNER_QUOTE, headcount, quote

INK, SOFT, GOOD, WARN, TRACK, WASH = "#1c252d", "#4c5661", "#0b6e5f", "#a23f0c", "#e4e7ea", "#e6f3f0"
CAMP_COLOURS = ["#2563a8", "#a8620a", "#7b4aa5", "#b03a66", "#4d7018"]
TAG_COLOURS = {"chosen": GOOD, "majority": WARN, "plain": SOFT}
MOST_ROWS, MOST_LINES = 7, 12
_KEY = (
    "Key: this picture's font cannot draw some statements, so ids stand for them. The report lists each id with its "
    "text, under “For those who want the method”."
)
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


def picture(figures: Figures, alerts: Sequence[str], kind: str) -> bytes:
    """A statement that the font cannot draw is named by its id. The HTML report shows any script."""
    view, sheet = figures.view, _Sheet()
    said, topic = view.sentences, view.profile.topic
    sheet.write(topic if topic and _drawable(topic) else "Common ground", 14, weight="bold")
    ids = {text: id_ for id_, text in zip(view.profile.ids, view.profile.texts, strict=True) if not _drawable(text)}
    for alert in alerts:
        sheet.write(_with_ids(alert, ids), 10, WARN)
    sheet.write(_with_ids(said.chosen, ids), 11.5, GOOD, "bold")
    for sentence in filter(None, (said.regard, said.sureness, said.majority, said.rival)):
        sheet.write(_with_ids(sentence, ids), 10)
    if not view.only_the_winner:
        _table(sheet, figures)
        if not figures.voted and PLACE_SCALE not in said.regard:
            sheet.write(f"An average place of {PLACE_SCALE}.", 9, SOFT)
    if any(row.statement.text in ids for row in _rows(figures)):
        sheet.write(_KEY, 9, SOFT)
    sheet.write(said.who, 9, SOFT)
    return sheet.save(kind)


def _with_ids(sentence: str, ids: dict[str, str]) -> str:
    """With the quotations that cannot be drawn replaced, so that no warning is lost."""
    if _drawable(sentence):
        return sentence
    for text, id_ in ids.items():
        for length in (WINNER_QUOTE, OTHER_QUOTE):
            sentence = sentence.replace(quote(text, length), f"[{id_}]")
    return re.sub("“.*?”", lambda found: found[0] if _drawable(found[0]) else "[another wording]", sentence)


def _by_id(figures: Figures, row: Row) -> str:
    """What can be said of a statement whose text cannot be drawn."""
    fans = [card.name for card in figures.cards if card.favourite.index == row.statement.index]
    label = f"Statement {row.statement.id}"
    return f"{label}, the favourite of {' and '.join(fans)}" if fans else label


def _rows(figures: Figures) -> list[Row]:
    view = figures.view
    statements = list(view.scores)
    if len(statements) > MOST_ROWS:
        wanted = [view.winner, view.majority, view.rival]
        wanted += [card.apart for card in figures.cards]
        wanted += [*(card.favourite for card in figures.cards), *view.shortlist]
        statements = list({statement.index: statement for statement in wanted if statement}.values())
    return [figures.row(statement) for statement in statements[:MOST_ROWS]]


def _table(sheet: _Sheet, figures: Figures) -> None:
    rows = _rows(figures)
    column = (WIDTH - MARGIN - BARS_FROM + 8) / len(rows[0].bars)
    small = 9.5 if column > 70 else 7.5
    sheet.top += 8
    sheet.put(MARGIN, sheet.top + 12, figures.scale, 9.5, SOFT, "bold")
    for k, bar in enumerate(rows[0].bars):
        sheet.put(BARS_FROM + k * column, sheet.top, bar.name, small + 0.5, CAMP_COLOURS[k], "bold")
    for k, camp in enumerate(figures.camps):
        sheet.put(BARS_FROM + k * column, sheet.top + 13, headcount(figures.view, camp.people), small - 0.5, SOFT)
    sheet.top += 30

    for row in rows:
        start, statement = sheet.top, row.statement
        sheet.top += 5
        if row.tags:
            words = " · ".join(words for _, words in row.tags)
            sheet.put(MARGIN, sheet.top, words, 8.5, TAG_COLOURS[row.tags[0][0]], "bold")
            sheet.top += 13
        text = statement.text if _drawable(statement.text) else _by_id(figures, row)
        sheet.write(text, 9.5, right=BARS_FROM - 8)
        sheet.top = max(sheet.top, start + 34)
        if statement.index == figures.view.winner.index:
            sheet.boxes.append((MARGIN - 6, start, WIDTH - 2 * MARGIN + 12, sheet.top - start, WASH))
        sheet.boxes.append((MARGIN - 6, start, WIDTH - 2 * MARGIN + 12, 0.6, TRACK))
        middle = (start + sheet.top) / 2
        for k, bar in enumerate(row.bars):
            x = BARS_FROM + k * column
            sheet.put(x, middle - 13, bar.label, small - 0.5)
            sheet.boxes.append((x, middle + 1, column - 8, 8, TRACK))
            sheet.boxes.append((x, middle + 1, (column - 8) * bar.length, 8, CAMP_COLOURS[k]))
    sheet.top += 10
