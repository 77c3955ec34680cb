"""Where the pages are served, and who can therefore open a link. Finding out sends nothing over the network."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from hashlib import sha256
from ipaddress import ip_address
from pathlib import Path
from typing import Literal
from urllib.parse import urlsplit

from vetocore.deliberation.context import Context
from vetocore.store.transaction import Transaction

DEFAULT_PORT = 8765
Reach = Literal["nobody", "this_computer", "this_network", "public"]
_LOCAL_SUFFIXES = (".local", ".lan", ".internal", ".home.arpa")


def link_base(context: Context, tx: Transaction) -> str:
    """The address that links begin with: this process's own, or else that of the last server on this database."""
    return context.link_base or tx.settings.value("link_base") or f"http://127.0.0.1:{DEFAULT_PORT}"


@contextmanager
def serving_at(context: Context, base: str) -> Iterator[None]:
    """Record that this process serves the pages at this address, for other processes on the same database.

    It holds a file lock meanwhile. The system frees that when a process dies, so the lock shows that it is alive.
    """
    from filelock import FileLock, Timeout

    with context.db.write() as tx:
        tx.settings.put("link_base", base)
    lock = FileLock(_lock_path(context, base), thread_local=False)
    with suppress(Timeout):  # Another server behind the same public address holds it.
        lock.acquire(timeout=1)
    context.link_base = base
    try:
        yield
    finally:
        context.link_base = None
        lock.release()


def reachable(context: Context, tx: Transaction) -> Reach:
    """Who can open a link made now. A firewall, or a proxy that is down, may still keep them out."""
    base = link_base(context, tx)
    return reach_of(base) if context.link_base or _is_served(context, base) else "nobody"


def reach_of(url: str) -> Reach:
    """Who can reach an address, going by its host alone."""
    host = urlsplit(url).hostname or ""
    try:
        address = ip_address(host)
    except ValueError:
        if host == "localhost" or host.endswith(".localhost"):
            return "this_computer"
        return "this_network" if "." not in host or host.endswith(_LOCAL_SUFFIXES) else "public"
    if address.is_loopback:
        return "this_computer"
    return "public" if address.is_global else "this_network"


def _lock_path(context: Context, base: str) -> Path:
    return Path(f"{context.db.path}-servers") / f"{sha256(base.encode()).hexdigest()[:16]}.lock"


def _is_served(context: Context, base: str) -> bool:
    from filelock import FileLock, Timeout

    path = _lock_path(context, base)
    if not path.exists():
        return False
    try:
        with FileLock(path, timeout=0):
            return False
    except Timeout:
        return True
