"""Offer curves: (MW, $/MWh) points with the price linear between them."""

from itertools import pairwise
from typing import Annotated

from pydantic import Field

from basepoint.market.base import Number

Point = tuple[float, float]
Curve = tuple[Point, ...]
SubmittedCurve = Annotated[tuple[tuple[Number, Number], ...], Field(max_length=100)]


def price_at(curve: Curve, mw: float, *, upper: bool = False) -> float:
    """The price at `mw`. At a vertical step it is the lower price unless `upper`; past an end, the end's."""
    if mw < curve[0][0] or (mw == curve[0][0] and not upper):
        return curve[0][1]
    for (left, low), (right, high) in pairwise(curve):
        if mw < right:
            return low + (high - low) * (mw - left) / (right - left)
        if mw == right and not upper:
            return high
    return curve[-1][1]


def cut(curve: Curve, low: float, high: float) -> Curve:
    """The curve from `low` to `high` MW, flat where that reaches past its ends."""
    if high <= low:
        return ((low, price_at(curve, low)),)
    inside = tuple(point for point in curve if low < point[0] < high)
    return ((low, price_at(curve, low, upper=True)), *inside, (high, price_at(curve, high)))


def area(curve: Curve, low: float, high: float) -> float:
    """The cost, in $/h, of moving from `low` to `high` MW."""
    return sum((b[0] - a[0]) * (a[1] + b[1]) / 2 for a, b in pairwise(cut(curve, low, high)))


def clip(curve: Curve, floor: float, cap: float) -> Curve:
    """A rising curve held between two prices, with a point added wherever it crosses one."""
    points = [curve[0]]
    for (left, low), (right, high) in pairwise(curve):
        points += [
            (min(right, left + (right - left) * (bound - low) / (high - low)), bound)
            for bound in (floor, cap)
            if low < bound < high
        ]
        points.append((right, high))
    return tuple(dict.fromkeys((mw, min(max(price, floor), cap)) for mw, price in points))
