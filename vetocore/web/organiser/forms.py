"""Reading the organiser's forms, and refusing one in words that the catalogue translates."""

from dataclasses import dataclass

from starlette.datastructures import QueryParams

from vetocore.core import limits
from vetocore.core.errors import VetocoreError
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_poll
from vetocore.formats.statements import split_text
from vetocore.store.tables.deliberations import Deliberation
from vetocore.store.tables.polls import PollRow
from vetocore.wording.translator import languages

# The deadlines that one tap sets.
WAITS = ("5m", "15m", "1h", "1d", "3d", "7d")


class Refusal(Exception):
    """Why a form changed nothing. The catalogue words it, as `org_refused_` and the `key`."""

    def __init__(self, key: str, **values: int | str) -> None:
        super().__init__(key)
        self.key, self.values = key, values


class NeedsConfirming(Exception):
    """A step that the organiser may regret. The page says why, by the `key`, and offers the button again."""

    def __init__(self, key: str, **values: object) -> None:
        super().__init__(key)
        self.key, self.values = key, values


def checked_text(text: str, most_bytes: int = limits.TEXT_BYTES) -> str:
    """The text without its outer spaces, if it can be stored."""
    if not text.strip():
        raise Refusal("empty")
    if len(text.strip().encode(errors="replace")) > most_bytes:
        raise Refusal("too_long", start=text.strip()[:30])
    try:
        return limits.check_text(text, "It", most_bytes)
    except VetocoreError:
        raise Refusal("bad_text") from None


def statement_lines(text: str) -> list[str]:
    """One statement for each line that is not blank."""
    lines = split_text(text.strip().replace("\r", ""), "line", [])
    if len(lines) > limits.STATEMENTS:
        raise Refusal("too_many", most=limits.STATEMENTS)
    return [checked_text(line) for line in lines]


def language_in(form: QueryParams) -> str | None:
    """The language that the form chose, or None for each browser's own."""
    return form["language"] if form.get("language") in languages() else None


@dataclass(frozen=True)
class ButtonPress:
    """One press of a button. `value` is what the button is about, such as a proposal's id."""

    context: Context
    deliberation: Deliberation
    form: QueryParams
    value: str

    @property
    def ref(self) -> str:
        return f"d{self.deliberation.id}"

    @property
    def asks_first(self) -> bool:
        """Whether the organiser has yet to be warned. The warning's own button leaves this field out."""
        return bool(self.field("ask_first"))

    def field(self, name: str) -> str:
        return self.form.get(name, "").strip()

    def whole_number(self, name: str) -> int:
        """A field's number, or 0 if it was left empty."""
        text = self.field(name) or "0"
        if not text.isdecimal() or len(text) > 9:
            raise Refusal("not_a_number")
        return int(text)

    def ids(self, name: str, fewest: int = 1) -> list[str]:
        """The ids on the button, or else those ticked."""
        ids = self.value.split(",") if self.value else self.form.getlist(name)
        if len(ids) < fewest:
            raise Refusal("tick_one" if fewest == 1 else "tick_two")
        return ids

    def poll(self) -> PollRow:
        """The poll that the page showed, so that an old tab cannot close a later one."""
        with self.context.db.read() as tx:
            try:
                poll = find_poll(tx, self.field("poll"), self.deliberation.id)
            except VetocoreError:  # Its message would tell of another deliberation.
                raise Refusal("out_of_date") from None
        if poll.round != self.deliberation.round:
            raise Refusal("out_of_date")
        return poll

    def require_same_round(self) -> None:
        if self.field("round") != str(self.deliberation.round):
            raise Refusal("out_of_date")
