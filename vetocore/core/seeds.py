"""One seed hands out child seeds. Hashing keeps them the same in every release and on every machine."""

from collections.abc import Iterable
from hashlib import blake2b
from typing import TypeVar

from vetocore.core.errors import VetocoreError, clip

T = TypeVar("T")


def check_seed(seed: object) -> None:
    """Results are kept by their seed. Any single value will do, as it always has for `select`."""
    try:
        hash(seed)
    except TypeError:
        raise VetocoreError(f"`seed` must be a whole number, not {clip(seed)}.") from None


def child_seed(seed: int, *labels: object) -> int:
    text = "\n".join(map(str, (seed, *labels)))
    return int.from_bytes(blake2b(text.encode(errors="surrogatepass"), digest_size=6).digest())


def shuffled(items: Iterable[T], seed: int) -> list[T]:
    """A seeded order in which removing one item leaves the others as they were."""
    return sorted(items, key=lambda item: child_seed(seed, item))
