"""Market time. Instants are UTC; people see the Operating Day, hour ending and interval in Central time."""

from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

CENTRAL = ZoneInfo("America/Chicago")
MINUTE = timedelta(minutes=1)
INTERVAL = timedelta(minutes=15)
HOUR = timedelta(hours=1)
DAY = timedelta(days=1)
EPOCH = datetime(1990, 1, 1, tzinfo=UTC)
"""Earlier than any market time."""


class HourLabel(NamedTuple):
    """An hour as ERCOT names it. Labels sort in time order."""

    day: date
    ending: int
    repeated: bool


def at(day: date, clock: time) -> datetime:
    """The instant at which Central clocks show `clock` on `day`."""
    return datetime.combine(day, clock, CENTRAL).astimezone(UTC)


def day_start(day: date) -> datetime:
    return at(day, time())


@lru_cache(maxsize=1024)
def day_of(moment: datetime) -> date:
    return moment.astimezone(CENTRAL).date()


def floor(moment: datetime, step: timedelta) -> datetime:
    """The start of the hour, interval or other step that holds `moment`."""
    return EPOCH + (moment - EPOCH) // step * step


def steps(start: datetime, end: datetime, step: timedelta = HOUR) -> list[datetime]:
    """The start of every step from `start` up to `end`."""
    return list(_steps(start.astimezone(UTC), end, step))


@lru_cache(maxsize=256)
def _steps(start: datetime, end: datetime, step: timedelta) -> tuple[datetime, ...]:
    """Offers share their spans, and an instant that is reused need not work out its hash again."""
    return tuple(start + n * step for n in range(-((start - end) // step)))


def hours_of(day: date) -> list[datetime]:
    """The start of each of an Operating Day's 23, 24 or 25 hours."""
    return steps(day_start(day), day_start(day + DAY))


@lru_cache(maxsize=4096)
def label(moment: datetime) -> HourLabel:
    """The hour that holds a UTC instant. The second hour ending 2 of the autumn day is `repeated`."""
    local = moment.astimezone(CENTRAL)
    return HourLabel(local.date(), local.hour + 1, bool(local.fold))


def interval_of(moment: datetime) -> int:
    """The Settlement Interval within its hour, 1 to 4."""
    return moment.minute // 15 + 1


def hour_start(day: date, ending: int, repeated: bool = False) -> datetime:
    """The instant at which a labelled hour starts. Raises ValueError if the day has no such hour."""
    if 1 <= ending <= 24:
        start = at(day, time(ending - 1, fold=repeated))
        if label(start) == (day, ending, repeated):
            return start
    raise ValueError(f"{day} has no {'repeated ' if repeated else ''}hour ending {ending}")


def show(moment: datetime) -> str:
    """An instant for a message, such as `2011-08-03 14:30 CDT`."""
    return f"{moment.astimezone(CENTRAL):%Y-%m-%d %H:%M %Z}"


def period(start: datetime, end: datetime) -> str:
    return f"from {show(start)} to {show(end)}"


def blocks(hours: list[datetime]) -> list[tuple[datetime, datetime]]:
    """Sorted hour starts, joined into unbroken stretches, each as its start and end."""
    joined: list[tuple[datetime, datetime]] = []
    for hour in hours:
        start = joined.pop()[0] if joined and joined[-1][1] == hour else hour
        joined.append((start, hour + HOUR))
    return joined
