"""A fact that a result must disclose, before it is put into words."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Notice:
    """`code` names an entry of the catalogue, and `values` fill it in. Stored results hold these, so a code stays."""

    code: str
    values: dict[str, int | float | str] = field(default_factory=dict)


def notice(code: str, /, **values: int | float | str) -> Notice:
    """Make a notice from keyword values."""
    return Notice(code, values)
