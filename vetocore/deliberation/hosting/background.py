"""What a server of pages does by itself: it announces at deadlines, and feeds its webhook."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic

from vetocore.deliberation.context import Context
from vetocore.deliberation.hosting.unattended import announce_at_deadline, overdue
from vetocore.deliberation.hosting.webhook import Webhook

INTERVAL_SECONDS = 1.0
REST_AFTER_FAILURE_SECONDS = 60
# A thread that is still busy after this long ends with the process. The next server finishes its work.
STOP_SECONDS = 3
_log = logging.getLogger("vetocore")


@contextmanager
def background_work(context: Context, webhook: Webhook | None = None) -> Iterator[None]:
    """Do that work while the block runs. Each part has a thread, so that a slow webhook delays no result."""
    stop = threading.Event()
    tasks: list[Callable[[], None]] = [_DeadlineWatch(context).announce_overdue]
    if webhook:
        tasks.append(webhook.send_news)
    threads = [threading.Thread(target=_repeat, args=(task, stop), daemon=True) for task in tasks]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stop.set()
        for thread in threads:
            thread.join(STOP_SECONDS)


def _repeat(task: Callable[[], None], stop: threading.Event) -> None:
    pause = 0.0
    while not stop.wait(pause):
        pause = INTERVAL_SECONDS
        try:
            task()
        except Exception:  # A full disk or a locked database may pass, and nobody is there to start this again.
            _log.exception("The server's own work failed, and will be tried again.")
            pause = REST_AFTER_FAILURE_SECONDS


class _DeadlineWatch:
    """Announces what is overdue. A deliberation that fails rests for a while, and holds up no other."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._resting_until: dict[int, float] = {}

    def announce_overdue(self) -> None:
        for deliberation in overdue(self._context):
            if monotonic() < self._resting_until.get(deliberation.id, 0):
                continue
            try:
                announce_at_deadline(self._context, deliberation)
            except Exception:
                _log.exception("The result of d%d could not be announced. It will be tried again.", deliberation.id)
                self._resting_until[deliberation.id] = monotonic() + REST_AFTER_FAILURE_SECONDS
