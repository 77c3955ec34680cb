"""What the buttons do. Each calls the use cases behind the tools, and names what it did, for the catalogue to word."""

from collections.abc import Callable
from typing import cast

from vetocore.core import limits
from vetocore.core.errors import VetocoreError
from vetocore.deliberation.group.merging import merge_statements
from vetocore.deliberation.group.withdrawing import withdraw
from vetocore.deliberation.hosting import rounds, settings
from vetocore.deliberation.hosting.inviting import LinksIssued, ballot_links
from vetocore.deliberation.hosting.moderating import moderate
from vetocore.deliberation.hosting.progress import progress_of
from vetocore.deliberation.hosting.typos import mend_typo
from vetocore.deliberation.mediating.starting import start_mediation
from vetocore.deliberation.polls.managing import PollState, manage_poll
from vetocore.deliberation.polls.starting import reopen_ratings
from vetocore.deliberation.round.group import Group
from vetocore.formats.times import read_time
from vetocore.web.organiser.forms import (
    ButtonPress,
    NeedsConfirming,
    Refusal,
    checked_text,
    language_in,
    statement_lines,
)


def _start_poll(press: ButtonPress) -> str:
    press.require_same_round()
    rounds.poll_as_before(press.context, press.deliberation.id)
    return "poll"


def _confirm(press: ButtonPress) -> str:
    poll = press.poll()
    if poll.status == "closed":
        raise Refusal("out_of_date")
    if press.asks_first and (rating := _still_rating(press)):
        raise NeedsConfirming("still_rating", rating=rating)
    # Confirming again would move on from a refuted leader, which a double tap must not do.
    if press.value or poll.status == "rating":
        state = manage_poll(press.context, f"p{poll.id}", "confirm", statement_id=press.value)
        if cast(PollState, state)["status"] != "confirming":
            raise Refusal("too_few")
    if press.field("clear_deadline"):
        moderate(press.context, press.ref, deadline="none")
    return "confirming"


def _still_rating(press: ButtonPress) -> int:
    """How many people could yet finish their ratings, and have not."""
    with press.context.db.read() as tx:
        progress = progress_of(tx, press.deliberation.id)
    is_late = "deadline" in progress and progress["deadline"]["passed"]
    return progress["people"] - progress["finished"] if progress["stage"] == "rating" and not is_late else 0


def _reopen(press: ButtonPress) -> str:
    poll = press.poll()
    if poll.status == "closed":
        raise Refusal("out_of_date")
    reopen_ratings(press.context, f"p{poll.id}")
    if press.field("clear_deadline"):
        moderate(press.context, press.ref, deadline="none")
    return "reopened"


def _announce(press: ButtonPress) -> str:
    poll = press.poll()
    if poll.status != "closed" and press.asks_first:
        state = cast(PollState, manage_poll(press.context, f"p{poll.id}"))
        rating = _still_rating(press)
        if rounds.lacks_common_ground(state) or (rating and rounds.has_leader(state)):
            raise NeedsConfirming("verdict", standing=state, rating=rating)
    if "winner" not in rounds.announce(press.context, f"p{poll.id}"):
        raise Refusal("out_of_date")
    return "announced"


def _choose(press: ButtonPress) -> str:
    press.require_same_round()
    if press.asks_first:
        chosen = rounds.choose_now(press.context, press.ref, preview=True)
        if chosen["verdict"] != "common_ground":
            raise NeedsConfirming("verdict", standing=chosen, rating=0)
    rounds.choose_now(press.context, press.ref)
    return "announced"


def _next_round(press: ButtonPress) -> str:
    press.require_same_round()
    keep, approve = press.form.getlist("keep"), press.form.getlist("proposal")
    rounds.next_poll(press.context, press.ref, keep=keep, add=statement_lines(press.field("revised")), approve=approve)
    return "next"


def _mediate(press: ButtonPress) -> str:
    press.require_same_round()
    if not press.context.can_mediate:
        raise Refusal("no_model")
    start_mediation(press.context, press.ref, press.deliberation.language)
    return "mediating"


def _deadline(press: ButtonPress) -> str:
    when = press.value or f"{press.field('at')} {press.field('zone')}"
    if when != "none":
        try:
            read_time(when)
        except VetocoreError:
            raise Refusal("bad_time") from None
    moderate(press.context, press.ref, deadline=when)
    return "no_deadline" if when == "none" else "deadline"


def _unattended(press: ButtonPress) -> str:
    moderate(press.context, press.ref, unattended=press.value == "on")
    return "unattended" if press.value == "on" else "attended"


def _page_settings(press: ButtonPress) -> str:
    length = press.whole_number("proposal_length")
    least, most = settings.SHORTEST_PROPOSAL_LENGTH, settings.LONGEST_PROPOSAL_LENGTH
    if length and not least <= length <= most:
        raise Refusal("out_of_range", least=least, most=most)
    with press.context.db.write() as tx:
        settings.set_proposal_length(tx, press.deliberation.id, length)
        settings.set_language(tx, press.deliberation.id, language_in(press.form))
    return "settings"


def _mend(press: ButtonPress) -> str:
    """Mend the statement on the button or, with none, the topic."""
    text = checked_text(press.field("text"), limits.TEXT_BYTES if press.value else limits.TOPIC_BYTES)
    with press.context.db.write() as tx:
        mend_typo(tx, Group.load(tx, press.ref), press.value, text)
    return "mended"


def _link_settings(press: ButtonPress) -> str:
    cap = press.whole_number("cap")
    if cap > limits.VOTERS:
        raise Refusal("out_of_range", least=1, most=limits.VOTERS)
    ballot_links(press.context, press.ref, kind="join", cap=cap, ask_name=bool(press.field("ask_name")))
    return "settings"


def _open_link(press: ButtonPress) -> str:
    ballot_links(press.context, press.ref, kind="join", closed=False)
    return "opened"


def _close_link(press: ButtonPress) -> str:
    ballot_links(press.context, press.ref, kind="join", closed=True)
    return "closed"


def _replace_link(press: ButtonPress) -> str:
    ballot_links(press.context, press.ref, kind="join", revoke=True)
    return "replaced"


def _approve(press: ButtonPress) -> str:
    ids = press.ids("proposal")
    return "approved" if len(moderate(press.context, press.ref, approve=ids)["approved"]) == len(ids) else "changed"


def _reject(press: ButtonPress) -> str:
    reason = press.field("reason") and checked_text(press.field("reason"))
    result = moderate(press.context, press.ref, reject=press.ids("proposal"), reason=reason)
    return "rejected" if result["rejected"] else "changed"


def _merge_proposal(press: ButtonPress) -> str:
    into = press.value or press.field("into")
    if not into:
        raise Refusal("choose_statement")
    merged = moderate(press.context, press.ref, merge=[press.field("proposal")], into=into)["merged"]
    return "merged" if merged else "changed"


def _add(press: ButtonPress) -> str:
    texts = statement_lines(press.field("statements"))
    if not texts:
        raise Refusal("empty")
    rounds.add_new(press.context, press.ref, texts)
    return "added"


def _withdraw(press: ButtonPress) -> str:
    withdraw(press.context, press.ref, statement_ids=press.ids("statement"))
    return "withdrawn"


def _merge(press: ButtonPress) -> str:
    merge_statements(press.context, press.ref, press.ids("statement", fewest=2))
    return "merged"


def _restore(press: ButtonPress) -> str:
    withdraw(press.context, press.ref, statement_ids=press.ids("statement"), restore=True)
    return "restored"


def _remove_person(press: ButtonPress) -> str:
    withdraw(press.context, press.ref, voter_ids=press.ids("voter"))
    return "removed"


def _restore_person(press: ButtonPress) -> str:
    withdraw(press.context, press.ref, voter_ids=press.ids("voter"), restore=True)
    return "returned"


def new_private_link(press: ButtonPress) -> tuple[str, str]:
    """Make a link for a person, and return their name and it. It can be shown only once, so no redirect follows."""
    entry = cast(LinksIssued, ballot_links(press.context, press.ref, press.ids("voter")[:1]))["links"][0]
    return entry["name"], entry["url"]


ACTIONS: dict[str, Callable[[ButtonPress], str]] = {
    "start_poll": _start_poll,
    "confirm": _confirm,
    "reopen": _reopen,
    "announce": _announce,
    "choose": _choose,
    "next_round": _next_round,
    "mediate": _mediate,
    "deadline": _deadline,
    "unattended": _unattended,
    "page_settings": _page_settings,
    "mend": _mend,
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
