"""What every use case works with."""

import threading
from collections.abc import Awaitable, Callable, Iterable
from os.path import expanduser
from pathlib import Path
from typing import Any, Literal

from vetocore.core.errors import VetocoreError, clip, some
from vetocore.core.mediation.audiences import Audience, Brief
from vetocore.deliberation.caches import Caches
from vetocore.llm.endpoint_state import EndpointState
from vetocore.llm.settings import Model
from vetocore.store.database import Database, is_share

Writer = Callable[[Brief], str | Awaitable[str]]
Judge = Callable[[Audience, list[str]], Iterable[float] | Awaitable[Iterable[float]]]


class Context:
    """A database, a model if there is one, and the folders that calls may touch."""

    def __init__(
        self,
        path: str | Path | None = None,
        *,
        model: Model | Literal["env"] | None = "env",
        folders: Iterable[str | Path] | None = None,
        wait: float | None = None,
        writer: Writer | None = None,
        judge: Judge | None = None,
    ) -> None:
        for name, function in (("writer", writer), ("judge", judge)):
            if function is not None and not callable(function):
                raise VetocoreError(f"`{name}` must be a function, not {clip(repr(function))}.")
        self.writer, self.judge = writer, judge
        self.db = Database(path)
        self.model = Model.from_env() if isinstance(model, str) else model
        self.folders = None if folders is None else [Path(expanduser(folder)).resolve() for folder in folders]
        self.wait = wait
        self.on_progress: Callable[[Any], None] | None = None
        self.link_base: str | None = None
        self.slots = threading.Semaphore(self.model.concurrency if self.model else 1)
        self.endpoint_state = EndpointState()
        self.caches = Caches()
        self.fitting = threading.Lock()
        self.rest_from_fitting_until = 0.0

    @property
    def can_mediate(self) -> bool:
        """Whether a mediation can run without the caller's help."""
        return bool(self.model or (self.writer and self.judge))

    def allow(self, path: str | Path) -> Path:
        """The path with links resolved, if calls may touch it."""
        path = Path(expanduser(path))
        if self.folders is None:
            return path
        if not self.folders:
            raise VetocoreError(
                "This server does not touch files. Pass the content itself; on stdio, the user can instead start it "
                "with `vetocore serve --allow FOLDER`."
            )
        outside = VetocoreError(
            f"{clip(path, 200)} is outside the allowed folders: {some(self.folders, 5, 200)}. Use a path in one."
        )
        # Windows would contact the host of a share, and sign in to it, merely to resolve the path.
        if is_share(path) and not any(path.is_relative_to(folder) for folder in self.folders):
            raise outside
        try:
            full = (self.folders[0] / path).resolve()
        except (OSError, ValueError, RuntimeError):
            raise VetocoreError(f"'{clip(path)}' is not a usable path. Check it.") from None
        if not any(full.is_relative_to(folder) for folder in self.folders):
            raise outside
        return full
