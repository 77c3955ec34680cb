"""What the buttons do. Each calls the use cases behind the tools, and says how it went by a key of `DONE`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

from starlette.datastructures import QueryParams

from vetocore.core import limits
from vetocore.core.errors import VetocoreError
from vetocore.deliberation.context import Context
from vetocore.deliberation.group.merging import merge_statements
from vetocore.deliberation.group.withdrawing import withdraw
from vetocore.deliberation.hosting import rounds
from vetocore.deliberation.hosting.inviting import LinksIssued, ballot_links
from vetocore.deliberation.hosting.moderating import moderate
from vetocore.deliberation.ids import find_poll
from vetocore.deliberation.polls.managing import PollState, manage_poll
from vetocore.formats.statements import split_text
from vetocore.store.tables.deliberations import Deliberation
from vetocore.store.tables.polls import PollRow

DONE = {
    "poll": "The poll is open.",
    "confirming": "The check has begun.",
    "announced": "The result is announced.",
    "next": "The next round has begun, and its poll is open.",
    "deadline": "The deadline is set.",
    "no_deadline": "There is no deadline now.",
    "link": "The join link's settings are saved.",
    "opened": "The join link is open.",
    "closed": "The join link is closed. Those who have joined keep their places.",
    "replaced": "There is a new join link, and the old one no longer works.",
    "approved": "Approved.",
    "rejected": "Rejected. Only its proposer is told.",
    "merged": "Merged.",
    "changed": "A proposal was changed or taken back while you read it, and is left out. Any others are done.",
    "added": "Added.",
    "withdrawn": "Withdrawn.",
    "restored": "Restored.",
    "removed": "Removed. Their answers no longer count, and their link no longer works.",
    "returned": "Their answers count again. To answer more, they need a new link.",
}


@dataclass(frozen=True)
class Press:
    """One press of a button. `value` is what the button is about, such as a proposal's id."""

    context: Context
    deliberation: Deliberation
    form: QueryParams
    value: str

    @property
    def ref(self) -> str:
        return f"d{self.deliberation.id}"

    def field(self, name: str) -> str:
        return self.form.get(name, "").strip()

    def ids(self, name: str, fewest: int = 1) -> list[str]:
        """Those on the button, or else those ticked."""
        ids = self.value.split(",") if self.value else self.form.getlist(name)
        if len(ids) < fewest:
            raise VetocoreError(f"Nothing was changed. Tick at least {'one' if fewest == 1 else 'two'} first.")
        return ids

    def lines(self, name: str) -> list[str]:
        texts = split_text(self.field(name).replace("\r", ""), "line", [])
        return [limits.check_text(text, f"Line {k}") for k, text in enumerate(texts, 1)]

    def poll(self) -> PollRow:
        """The one that the page showed, so that an old tab cannot close a later one."""
        with self.context.db.read() as tx:
            try:
                poll = find_poll(tx, self.field("poll"), self.deliberation.id)
            except VetocoreError:  # Its message would tell of another deliberation.
                raise _out_of_date() from None
        if poll.round != self.deliberation.round:
            raise _out_of_date()
        return poll

    def require_same_round(self) -> None:
        if self.field("round") != str(self.deliberation.round):
            raise _out_of_date()


def _out_of_date() -> VetocoreError:
    return VetocoreError("That page was out of date, so nothing was changed. This is how things stand now.")


def _start_poll(press: Press) -> str:
    press.require_same_round()
    rounds.poll_as_before(press.context, press.deliberation.id)
    return "poll"


def _confirm(press: Press) -> str:
    poll = press.poll()
    if poll.status == "closed":
        raise _out_of_date()
    # Confirming again would move on from a refuted leader, which a double tap must not do.
    if press.value or poll.status == "rating":
        state = manage_poll(press.context, f"p{poll.id}", "confirm", statement_id=press.value)
        if cast(PollState, state)["status"] != "confirming":
            raise VetocoreError("Too few have answered for any statement to lead. Wait for more answers.")
    if press.field("clear_deadline"):
        moderate(press.context, press.ref, deadline="none")
    return "confirming"


def _announce(press: Press) -> str:
    if "winner" not in rounds.announce(press.context, f"p{press.poll().id}"):
        raise _out_of_date()
    return "announced"


def _choose(press: Press) -> str:
    press.require_same_round()
    rounds.choose_now(press.context, press.ref)
    return "announced"


def _next_round(press: Press) -> str:
    press.require_same_round()
    keep, approve = press.form.getlist("keep"), press.form.getlist("proposal")
    rounds.next_poll(press.context, press.ref, keep=keep, add=press.lines("revised"), approve=approve)
    return "next"


def _deadline(press: Press) -> str:
    when = press.value
    if not when:
        if not press.field("at") or not press.field("zone"):
            raise VetocoreError("The deadline was not changed. Give a date, a time and its time zone.")
        when = f"{press.field('at')} {press.field('zone')}"
    moderate(press.context, press.ref, deadline=when)
    return "no_deadline" if when == "none" else "deadline"


def _link_settings(press: Press) -> str:
    cap = press.field("cap") or "0"
    if not cap.isdecimal() or len(cap) > 9:
        raise VetocoreError("Give the most people as a whole number, or leave it empty for no limit.")
    ballot_links(press.context, press.ref, kind="join", cap=int(cap), ask_name=bool(press.field("ask_name")))
    return "link"


def _open_link(press: Press) -> str:
    ballot_links(press.context, press.ref, kind="join", closed=False)
    return "opened"


def _close_link(press: Press) -> str:
    ballot_links(press.context, press.ref, kind="join", closed=True)
    return "closed"


def _replace_link(press: Press) -> str:
    ballot_links(press.context, press.ref, kind="join", revoke=True)
    return "replaced"


def _approve(press: Press) -> str:
    ids = press.ids("proposal")
    return "approved" if len(moderate(press.context, press.ref, approve=ids)["approved"]) == len(ids) else "changed"


def _reject(press: Press) -> str:
    return "rejected" if moderate(press.context, press.ref, reject=press.ids("proposal"))["rejected"] else "changed"


def _merge_proposal(press: Press) -> str:
    into = press.value or press.field("into")
    if not into:
        raise VetocoreError("Nothing was changed. Choose the statement that says the same.")
    merged = moderate(press.context, press.ref, merge=[press.field("proposal")], into=into)["merged"]
    return "merged" if merged else "changed"


def _add(press: Press) -> str:
    texts = press.lines("statements")
    if not texts:
        raise VetocoreError("Nothing was added. Write one statement on each line.")
    rounds.add_new(press.context, press.ref, texts)
    return "added"


def _withdraw(press: Press) -> str:
    withdraw(press.context, press.ref, statement_ids=press.ids("statement"))
    return "withdrawn"


def _merge(press: Press) -> str:
    merge_statements(press.context, press.ref, press.ids("statement", fewest=2))
    return "merged"


def _restore(press: Press) -> str:
    withdraw(press.context, press.ref, statement_ids=press.ids("statement"), restore=True)
    return "restored"


def _remove_person(press: Press) -> str:
    withdraw(press.context, press.ref, voter_ids=press.ids("voter"))
    return "removed"


def _restore_person(press: Press) -> str:
    withdraw(press.context, press.ref, voter_ids=press.ids("voter"), restore=True)
    return "returned"


def new_private_link(press: Press) -> tuple[str, str]:
    """A person's name and their link. It can be shown only once, so no redirect follows it."""
    entry = cast(LinksIssued, ballot_links(press.context, press.ref, press.ids("voter")[:1]))["links"][0]
    return entry["name"], entry["url"]


ACTIONS: dict[str, Callable[[Press], str]] = {
    "start_poll": _start_poll,
    "confirm": _confirm,
    "announce": _announce,
    "choose": _choose,
    "next_round": _next_round,
    "deadline": _deadline,
    "link_settings": _link_settings,
    "open_link": _open_link,
    "close_link": _close_link,
    "replace_link": _replace_link,
    "approve": _approve,
    "reject": _reject,
    "merge_proposal": _merge_proposal,
    "add": _add,
    "withdraw": _withdraw,
    "merge": _merge,
    "restore": _restore,
    "remove_person": _remove_person,
    "restore_person": _restore_person,
}
