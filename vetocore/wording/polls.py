"""What people read of a poll that is still open, or that closed with no winner."""

from typing import Literal

from vetocore.core.coverage import Coverage
from vetocore.wording.coverage import covers
from vetocore.wording.notices import paragraph
from vetocore.wording.translator import Translator

# How an open poll's leader stands. The last four are the ways in which the answers can refute it.
LeaderStage = Literal[
    "leading", "checking", "checked", "unproved", "blocked", "overtaken", "unaccepted", "mispredicted"
]
WhyNoWinner = Literal["too_few", "empty", "round_ended", "mispredicted"]


def open_summary(t: Translator, answered: int, invited: int, leader: str, stage: LeaderStage) -> str:
    """Say how far an open poll has come, and how the statement with the text `leader` stands."""
    may_win = stage in ("leading", "checking", "checked", "unproved")
    return paragraph(
        t("poll_open", answered=answered, invited=invited),
        t(f"poll_leader_{stage}", text=leader),
        t("poll_not_yet_the_winner") if may_win else "",
    )


def refutation(t: Translator, stage: LeaderStage, leader_id: str, next_id: str | None, **figures: float) -> str:
    """Say why a leader should give way, and to which statement. The `figures` are `at_least`, `lost` and `compared`."""
    return paragraph(
        t(f"poll_refuted_{stage}", id=leader_id, **figures), t("poll_next_to_try", id=next_id) if next_id else ""
    )


def poll_covers(t: Translator, covered: Coverage, unjudged: int = 0) -> str:
    """Say whom and which statements a poll covers. It leaves out the `unjudged` statements, which too few saw."""
    if not covered.answered:
        return t("covers_nobody", invited=covered.invited)
    return paragraph(covers(t, covered), t("poll_unjudged", count=unjudged) if unjudged else "")


def closed_without_winner(t: Translator, why: WhyNoWinner) -> str:
    """Say that a poll is closed and why it gave no winner."""
    return t(f"poll_closed_{why}")
