"""What the room's screen shows: the way in, counts, and then the result. It holds no name and no single answer."""

from dataclasses import dataclass

from vetocore.core.result import Result
from vetocore.deliberation.context import Context
from vetocore.deliberation.hosting.joining import JoinState, find_invitation, join_state, short_code
from vetocore.deliberation.hosting.progress import Progress, progress_of
from vetocore.deliberation.hosting.reach import Reach, link_base, reach_of
from vetocore.deliberation.round import winner
from vetocore.store.tables.deliberations import Deliberation


@dataclass(frozen=True)
class RoomView:
    """The screen's contents. The address to type is `site` followed by `code`."""

    deliberation: Deliberation
    join_url: str
    site: str
    code: str
    reach: Reach
    joining: JoinState
    progress: Progress
    result: Result | None


def room_view(context: Context, token: str) -> RoomView:
    """Gather what the screen of this join link shows. Raises `NoSuchLink` for a wrong or replaced one."""
    code = short_code(context, token)
    with context.db.read() as tx:
        invitation, base = find_invitation(tx, token), link_base(context, tx)
        deliberation = tx.deliberations.get(invitation.deliberation)
        announced = tx.rounds.find(deliberation.id, deliberation.round)
        return RoomView(
            deliberation=deliberation,
            join_url=f"{base}/j/{token}",
            # A browser adds the scheme to what is typed.
            site=f"{base.partition('://')[2]}/j/",
            code=code,
            reach=reach_of(base),
            joining=join_state(tx, invitation),
            progress=progress_of(tx, deliberation.id),
            result=winner.announced(tx, deliberation, announced) if announced else None,
        )
