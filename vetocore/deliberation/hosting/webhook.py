"""Posting a deliberation's news to a chat's incoming webhook, so that people can be called back.

The news is read from the transcript, so it does not matter which process made it, and a restart loses none. A message
is marked as sent after it has been accepted: one that was under way when the server died is sent again.
"""

import logging
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from time import monotonic
from typing import Literal, TypedDict
from urllib.parse import urlsplit

from vetocore.core.errors import VetocoreError
from vetocore.deliberation.context import Context
from vetocore.deliberation.hosting.proposals import LISTED_EVENT, WAITING_EVENT
from vetocore.deliberation.hosting.reach import link_base, reach_of
from vetocore.deliberation.hosting.unattended import NO_RESULT_EVENT
from vetocore.deliberation.round import winner
from vetocore.store.tables.deliberations import Deliberation, Event
from vetocore.store.transaction import Transaction
from vetocore.wording.card import card
from vetocore.wording.text import printable, shorten
from vetocore.wording.translator import Translator, translator

TIMEOUT_SECONDS = 10
# The wait after a failure doubles from the first to the last.
FIRST_RETRY_SECONDS, LAST_RETRY_SECONDS = 2, 600
STALE_AFTER = timedelta(days=1)
MOST_QUOTED = 5
_PROPOSAL_EVENTS = (LISTED_EVENT, WAITING_EVENT)
_EVENTS = (*_PROPOSAL_EVENTS, "winner", "round begun", NO_RESULT_EVENT)
# Slack and Mattermost read these as a mention, a link or the end of a quotation.
_HARMLESS = str.maketrans({"<": "‹", ">": "›", "@": "@\u200b", "`": "'"})
_log = logging.getLogger("vetocore")

NewsKind = Literal["proposal", "result", "no_result", "round"]


class WebhookMessage(TypedDict):
    """Slack and Mattermost show `text`, and ignore the rest."""

    text: str
    event: NewsKind
    deliberation_id: str


def check_webhook_url(url: str) -> None:
    """Refuse an address that is not http or https. The error does not repeat it, since it is a secret."""
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable or not url.isprintable() or " " in url:
        raise VetocoreError("--webhook must be an http or https address. Copy it again from the chat's settings.")


@dataclass
class Webhook:
    """Sends the news of one deliberation or, with None, of every one that has a link for participants."""

    context: Context
    url: str
    deliberation: int | None = None
    _started: str = field(default_factory=lambda: datetime.now(UTC).isoformat(timespec="seconds"))
    _retry_at: float = 0
    _retry_seconds: float = FIRST_RETRY_SECONDS

    def send_news(self) -> None:
        """Send what has happened since the last time, in order. It stops at a message that must be tried again."""
        if monotonic() < self._retry_at:
            return
        with self.context.db.read() as tx:
            behind = tx.webhook_cursors.behind(self.deliberation)
        for deliberation in behind:
            while self._send_next(deliberation):
                pass
            if monotonic() < self._retry_at:
                return

    def _send_next(self, deliberation: int) -> bool:
        """Send the oldest unsent news, and return whether more may follow."""
        with self.context.db.read() as tx:
            row = tx.deliberations.find(deliberation)
            if not row:
                return False
            events = self._next_events(tx, deliberation)
            message = _message(self.context, tx, row, events) if events else None
            through = events[-1].number if events else tx.transcript.last_number(deliberation)
        if message and not self._post(message):
            self._retry_at = monotonic() + self._retry_seconds
            self._retry_seconds = min(2 * self._retry_seconds, LAST_RETRY_SECONDS)
            return False
        self._retry_seconds = FIRST_RETRY_SECONDS
        with self.context.db.write() as tx:
            if tx.deliberations.find(deliberation):
                tx.webhook_cursors.put(deliberation, through)
        return bool(events)

    def _next_events(self, tx: Transaction, deliberation: int) -> list[Event]:
        """The events of the next message: proposals that follow each other share one."""
        sent = tx.webhook_cursors.of(deliberation)
        # A deliberation's past is no news to a webhook that is new to it.
        oldest = self._started if sent is None else (datetime.now(UTC) - STALE_AFTER).isoformat(timespec="seconds")
        events: list[Event] = []
        for event in tx.transcript.since(deliberation, sent or 0, oldest, _EVENTS):
            if events and not (events[0].kind in _PROPOSAL_EVENTS and event.kind in _PROPOSAL_EVENTS):
                break
            events.append(event)
        return events

    def _post(self, message: WebhookMessage) -> bool:
        """Post it, and return False if it is worth trying again. Redirects are not followed."""
        import httpx2

        try:
            through_proxy = reach_of(self.url) != "this_computer"
            status = httpx2.post(self.url, json=message, timeout=TIMEOUT_SECONDS, trust_env=through_proxy).status_code
        except (httpx2.HTTPError, httpx2.InvalidURL) as error:
            _log.warning("The webhook could not be reached (%s). It will be tried again.", type(error).__name__)
            return False
        if status >= 500 or status in (408, 429):
            _log.warning("The webhook answered %d. It will be tried again.", status)
            return False
        if status >= 300:
            _log.warning("The webhook answered %d, so one message is dropped. Check the address in --webhook.", status)
        return True


def _message(context: Context, tx: Transaction, row: Deliberation, events: list[Event]) -> WebhookMessage | None:
    """The message for these events, or None if they no longer hold."""
    words, event = translator(row.language), events[0]
    kind: NewsKind
    if event.kind in _PROPOSAL_EVENTS:
        kind, lines = "proposal", _proposal_lines(tx, words, row.id, events)
    elif event.kind == "winner":
        kind, lines = "result", _result_lines(tx, words, row, event)
    elif event.kind == NO_RESULT_EVENT:
        kind, lines = "no_result", [words("hook_no_result")]
    else:
        kind, lines = "round", [words("hook_round", number=event.detail["round"])]
    if not lines:
        return None
    invitation = tx.invitations.of(row.id)
    # In the browser that they joined with, the join link leads people back to their own page.
    lines.append(f"{link_base(context, tx)}/j/{invitation.token}" if invitation else words("hook_own_link"))
    return {"text": "\n".join([_quoted(row.topic, 200), *lines]), "event": kind, "deliberation_id": f"d{row.id}"}


def _proposal_lines(tx: Transaction, words: Translator, deliberation: int, events: list[Event]) -> list[str]:
    """A proposal that waits is only counted, since nobody but the organiser may read it yet."""
    listed, waiting = {}, False
    for event in events:
        if event.kind == WAITING_EVENT:
            waiting = True
            continue
        statement = tx.statements.get(deliberation, event.detail["statement"])
        if statement.status == "current":
            listed[statement.number] = statement.text
    lines = []
    if listed:
        lines.append(words("hook_listed", number=len(listed)))
        lines += [_quoted(text, 300) for text in list(listed.values())[:MOST_QUOTED]]
    if waiting and (count := tx.proposals.count_waiting(deliberation)):
        lines.append(words("hook_waiting", number=count))
    return lines


def _result_lines(tx: Transaction, words: Translator, row: Deliberation, event: Event) -> list[str]:
    result = tx.rounds.find(row.id, event.detail["round"])
    if not result or f"s{result.winner}" != event.detail["statement_id"]:
        return []
    facts = winner.announced(tx, row, result)
    if facts.withdrawn:
        return []
    # The statement never travels without its verdict, or without whom that covers.
    shown = card(facts, words)
    lines = [words("hook_result", number=result.number), shown.headline, _quoted(facts.winner.text, 500)]
    if shown.bridge:
        lines += [shown.bridge.title, _quoted(shown.bridge.entry.text, 500)]
    return [*lines, shown.turnout]


def _quoted(text: str, length: int) -> str:
    """A user's text as inline code, in which a chat makes no links and notifies nobody."""
    return f"`{printable(shorten(text, length)).translate(_HARMLESS)}`"
