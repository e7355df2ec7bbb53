"""15-minute Settlement Point Prices (6.6.1) and Average Incremental Energy Cost (4.6.5)."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from itertools import pairwise

from basepoint.events.sced import ScedResult
from basepoint.market.calendar import INTERVAL
from basepoint.market.curve import Curve
from basepoint.market.network import Network
from basepoint.rules.settlement.term import Term, exact, number, total

_HALF_CENT = Decimal("0.005")

InForce = Sequence[tuple[ScedResult, int]]
"""SCED runs, each with the seconds of one interval for which it was in force."""


def in_force(results: Sequence[ScedResult], interval: datetime) -> InForce:
    """A run holds until the next, and the latest to the end of the interval. Results are in time order."""
    end = interval + INTERVAL
    times = [min(max(result.run.time, interval), end) for result in results]
    seconds = [
        int((b - interval).total_seconds()) - int((a - interval).total_seconds())
        for a, b in pairwise([*times, end])
    ]
    return [(result, held) for result, held in zip(results, seconds, strict=True) if held]


def point_price(runs: InForce, point: str, network: Network) -> Term:
    """RTSPP before rounding: $20 for 600 s and $50 for 300 s make $30. A Load Zone weighs by load as well.

    Every price is the one that its run found, on that run's network. `network` serves only to work a Hub's
    out again from its buses, so that it is rounded once.
    """
    runs = [(result, held) for result, held in runs if point in result.point_lmp]
    zones = [(result.zones[point], number(held)) for result, held in runs if point in result.zones]
    if any(zone.mw for zone, _ in zones):
        cost = total(number(exact(zone.cost)) * held for zone, held in zones)
        return cost / total(number(exact(zone.mw)) * held for zone, held in zones)
    buses = network.hubs.get(point, ())
    if buses and all(_is_mean_of(buses, point, result) for result, _ in runs):
        sums = [(sum((exact(result.lmp[bus]) for bus in buses), Decimal(0)), held) for result, held in runs]
        weighted = total(number(price) * number(held) for price, held in sums)
        return weighted / (number(len(buses)) * number(sum(held for _, held in runs)))
    weighted = total(number(exact(result.point_lmp[point])) * number(held) for result, held in runs)
    return weighted / number(sum(held for _, held in runs))


def _is_mean_of(buses: Sequence[str], hub: str, result: ScedResult) -> bool:
    """It is not if the run left out a bus that was cut off, or had another definition of the Hub."""
    if not all(bus in result.lmp for bus in buses):
        return False
    mean = sum(exact(result.lmp[bus]) for bus in buses) / Decimal(len(buses))
    return abs(mean - exact(result.point_lmp[hub])) <= _HALF_CENT


def average_incremental_cost(curve: Curve, cap: Decimal, lsl: Decimal, mw: Decimal) -> Decimal:
    """AIEC: the area under the capped curve from LSL to `mw`, over that width. Its ends carry on flat.

    (50, $20), (100, $30), (150, $50), capped at $40, from 50 to 150 MW gives $31.25.
    """
    if mw <= lsl:
        return Decimal(0)
    points = [(exact(x), exact(price)) for x, price in curve]
    points = [(min(lsl, points[0][0]), points[0][1]), *points, (max(mw, points[-1][0]), points[-1][1])]
    area = Decimal(0)
    for (left, low), (right, high) in pairwise(points):
        start, end = max(left, lsl), min(right, mw)
        if start < end:
            first, last = (low + (high - low) * (x - left) / (right - left) for x in (start, end))
            if first < cap < last:
                area += (end - start) * (cap - (cap - first) ** 2 / (2 * (last - first)))
            else:
                area += (end - start) * (min(first, cap) + min(last, cap)) / 2
    return (area / (mw - lsl)).normalize() + 0
