"""Time series by the wall clock, so that the spring day skips an hour and the autumn day repeats one."""

from collections.abc import Callable
from datetime import datetime
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path

from basepoint.errors import BadInput
from basepoint.market.calendar import CENTRAL, HOUR, floor


@lru_cache(maxsize=512)
def minute_of_year(moment: datetime, year: int) -> int:
    """Minutes into a leap `year` of data. The days just outside it take its first or last day."""
    local = moment.astimezone(CENTRAL)
    day = local.timetuple().tm_yday - 1 if local.year == year else 0 if local.year < year else 365
    return (day * 24 + local.hour) * 60 + local.minute


def between_hours(hourly: Callable[[datetime], float], moment: datetime) -> float:
    """Runs in straight lines between the middles of the hours."""
    earlier = floor(moment - HOUR / 2, HOUR)
    share = (moment - earlier) / HOUR - 0.5
    return hourly(earlier) * (1 - share) + hourly(earlier + HOUR) * share


def package_folder(module: str, extra: str) -> Path:
    """Where a data package is installed. It is found, not imported, since only its files are wanted."""
    try:
        spec = find_spec(module)
    except ModuleNotFoundError:
        spec = None
    if spec is None or spec.origin is None:
        raise BadInput(f'this scenario needs its data; in a clone of Basepoint, run pip install ".[{extra}]"')
    return Path(spec.origin).parent
