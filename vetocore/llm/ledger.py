"""What model work needs from whoever stores it."""

from collections.abc import Mapping
from typing import NotRequired, Protocol, TypedDict

from vetocore.llm.replies import Reply
from vetocore.llm.settings import Cost


class OpenBatch(TypedDict):
    """A batch that is not yet collected. `tokens` is the mean size of its requests; `id` comes once it is created."""

    tokens: int
    id: NotRequired[str]


class Ledger(Protocol):
    """Where a session's replies outlive it."""

    def replies(self, key: str) -> list[tuple[Reply, bool]]:
        """Stored replies to this request, each with whether it counts against this job's attempts."""

    def keep(self, replies: Mapping[str, Reply], batches: dict[str, OpenBatch] | None = None) -> None:
        """Store replies, count their cost and, if given, replace the open batches: all at once."""

    def batches(self) -> dict[str, OpenBatch]:
        """The open batches, by the tag that each carries at the endpoint."""

    def spent(self) -> Cost:
        """The cost of all the replies kept so far."""

    def cancelled(self) -> bool:
        """Whether the work should stop."""
