"""A moment as a person writes it. A clock time means nothing without its zone, so one is never assumed."""

import re
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from vetocore.core.errors import VetocoreError, clip

_WAIT = re.compile(r"(?:in |\+)?([0-9]{1,6}) ?(m|min|minutes?|h|hours?|d|days?)", re.IGNORECASE)
_UNITS = {"m": "minutes", "h": "hours", "d": "days"}
_CLOCK = re.compile(r"([0-9]{4}-[0-9-]{5}[T ][0-9][0-9:.]+(?:Z| ?[+-][0-9:]+)?)(?: ([A-Za-z][\w/+-]*))?")
_FORMS = "Write it as '2030-06-01 18:00 Europe/Paris' or 2030-06-01T18:00+02:00, or as a wait such as 30m, 2h or 3d."


def read_time(text: str, default_zone: str | None = None) -> datetime:
    """Parse a time to the second, with a fixed offset.

    The zone `local` is this machine's. Of an hour that occurs twice as the clocks go back, the first is meant.
    """
    text = " ".join(text.split())
    now = datetime.now(UTC)
    if text.lower() == "now":
        moment = now.astimezone()
    elif wait := _WAIT.fullmatch(text):
        moment = (now + timedelta(**{_UNITS[wait[2][0].lower()]: int(wait[1])})).astimezone()
    else:
        moment = _clock_time(text, default_zone)
    offset = moment.utcoffset() or timedelta()
    if not 2000 <= moment.year < 3000 or abs(offset) > timedelta(hours=14) or offset % timedelta(minutes=1):
        raise VetocoreError(f"'{clip(text)}' is not a likely time. {_FORMS}")
    return moment.replace(microsecond=0, tzinfo=timezone(offset))


def is_wait(text: str) -> bool:
    """Whether it is counted from now, as "3d" is."""
    return bool(_WAIT.fullmatch(" ".join(text.split())))


def _clock_time(text: str, default_zone: str | None) -> datetime:
    match = _CLOCK.fullmatch(text)
    try:
        moment = datetime.fromisoformat(re.sub(r" (?=[+-])", "", match[1]) if match else "")
    except ValueError:
        raise VetocoreError(f"Cannot read '{clip(text)}' as a time. {_FORMS}") from None
    named = match[2] if match else None
    if moment.tzinfo and named:
        raise VetocoreError(f"'{clip(text)}' has both an offset and a zone. Give one.")
    if moment.tzinfo or not 2000 <= moment.year < 3000:
        return moment
    zone = named or default_zone
    if not zone:
        raise VetocoreError(f"'{clip(text)}' has no time zone. {_FORMS}")
    tzinfo = None if zone == "local" else _zone(zone)
    placed = moment.replace(tzinfo=tzinfo).astimezone(UTC).astimezone(tzinfo)
    if placed.replace(tzinfo=None) != moment:
        raise VetocoreError(f"The clocks skip {moment:%H:%M} on that day. Choose another time.")
    return placed


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise VetocoreError(f"There is no time zone '{clip(name)}'. Use a name such as Europe/Paris or UTC.") from None


def time_text(moment: datetime) -> str:
    """Write a time with its offset, and with how far off it is, which holds in every zone."""
    seconds = (moment - datetime.now(UTC)).total_seconds()
    minutes = round(abs(seconds) / 60)
    if minutes < 2:
        span = "about a minute" if minutes else "under a minute"
    elif minutes < 120:
        span = f"{minutes} minutes"
    elif minutes < 48 * 60:
        span = f"{round(minutes / 60)} hours"
    else:
        span = f"{round(minutes / 1440):,} days"
    distance = f"in {span}" if seconds > 0 else f"{span} ago"
    return f"{moment.day} {moment:%b %Y, %H:%M} {moment.tzname()} ({distance})"
