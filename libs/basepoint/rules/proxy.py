"""Proxy Energy Offer Curves (6.5.7.3(3)).

An added point never makes the price fall: beside an offer at the floor or at SWCAP it takes that price.
"""

from typing import NamedTuple

from basepoint.events.sced import CurveRule
from basepoint.market.curve import Curve, Point, clip, cut
from basepoint.market.rulebook import Rulebook
from basepoint.rules.costs import cap_price


class ScedCurve(NamedTuple):
    points: Curve
    rule: CurveRule

    @property
    def proxy(self) -> bool:
        """Whether it must be marked as a proxy wherever it is shown (6.5.7.3(5))."""
        return self.rule != "submitted"


def sced_curve(
    rules: Rulebook,
    swcap: float,
    lsl: float,
    hsl: float,
    *,
    offer: Curve | None = None,
    schedule: float | None = None,
    incremental: Curve | None = None,
    decremental: Curve | None = None,
    output: float = 0.0,
    intermittent: bool = False,
    rmr: bool = False,
    ruc_committed: bool = False,
) -> ScedCurve:
    """The curve that SCED uses for a Resource. With no curve and no schedule, `output` is its schedule.

    A schedule of 120 MW on 50-200 MW gives (50, -$250), (120, -$249.99), (121, $2,999.99), (200, $3,000).
    """
    wanted = min(max(output if schedule is None else schedule, lsl), hsl)
    if incremental and decremental:
        curve = ScedCurve(dsr_curve(rules, swcap, lsl, hsl, wanted, incremental, decremental), "dsr")
    elif offer:
        points = extended(rules, swcap, lsl, hsl, offer)
        added: CurveRule = "wind_extended" if intermittent else "extended"
        curve = ScedCurve(points, "submitted" if len(points) == len(offer) else added)
    elif intermittent:
        curve = ScedCurve(wind_curve(rules, swcap, lsl, hsl), "wind_no_offer")
    else:
        curve = ScedCurve(schedule_curve(rules, swcap, lsl, hsl, wanted), "schedule")
    if rmr and rules.rmr.curve_at_swcap:
        return _floored(curve, swcap)
    return _floored(curve, min(rules.proxy.ruc_floor, swcap)) if ruc_committed else curve


def schedule_curve(rules: Rulebook, swcap: float, lsl: float, hsl: float, schedule: float) -> Curve:
    """An Output Schedule and no curve (3)(a): at the floor up to the schedule, at SWCAP a MW beyond it."""
    floor, step = rules.offers.price_floor, rules.proxy
    points = [(lsl, floor)]
    if schedule > lsl:
        points.append((schedule, _tidy(floor + step.step_price)))
    if (above := _tidy(schedule + step.step_mw)) < hsl:
        points.append((above, _tidy(swcap - step.step_price)))
    return (*points, (hsl, swcap))


def dsr_curve(
    rules: Rulebook, swcap: float, lsl: float, hsl: float, schedule: float, up: Curve, down: Curve
) -> Curve:
    """A DSR's decremental curve up to its schedule, and its incremental curve from a MW above (3)(b)."""
    below = _within(down, lsl, schedule) if schedule > lsl else ()
    start = _tidy(schedule + rules.proxy.step_mw)
    above = _within(up, start, hsl) if start <= hsl else ()
    if not below and not above:
        return schedule_curve(rules, swcap, lsl, hsl, schedule)
    if not below and schedule > lsl:  # Nothing offers to go down, so the schedule holds as in (a).
        below = schedule_curve(rules, swcap, lsl, hsl, schedule)[:2]
        below = tuple((mw, min(price, above[0][1])) for mw, price in below)
    elif not below:
        below = _within(down, lsl, lsl)
    elif below[-1][0] < schedule:
        below = (*below, (schedule, below[-1][1]))
    joined = tuple((_tidy(mw), _tidy(price)) for mw, price in (*below, *above))
    return extended(rules, swcap, lsl, hsl, joined)


def extended(rules: Rulebook, swcap: float, lsl: float, hsl: float, offer: Curve) -> Curve:
    """An offer that does not reach LSL or HSL, carried on to them at the floor and SWCAP (3)(c), (d)(ii)."""
    floor, step = rules.offers.price_floor, rules.proxy
    (first_mw, first_price), (last_mw, last_price) = offer[0], offer[-1]
    below: list[Point] = []
    above: list[Point] = []
    if lsl < first_mw:
        below.append((lsl, min(floor, first_price)))
    if (mw := _tidy(first_mw - step.step_mw)) > lsl:
        below.append((mw, min(_tidy(floor + step.step_price), first_price)))
    if (mw := _tidy(last_mw + step.step_mw)) < hsl and not step.extend_at_last_price:
        above.append((mw, max(_tidy(swcap - step.step_price), last_price)))
    if hsl > last_mw:
        above.append((hsl, last_price if step.extend_at_last_price else max(swcap, last_price)))
    return (*below, *offer, *above)


def wind_curve(rules: Rulebook, swcap: float, lsl: float, hsl: float) -> Curve:
    """Wind or solar with no curve (3)(d)(i): at the floor to a MW short of HSL, then up to the cap."""
    floor, step = rules.offers.price_floor, rules.proxy
    top = cap_price(rules.proxy.intermittent_top, 0.0, swcap)
    knee = _tidy(hsl - step.step_mw)
    middle = ((knee, _tidy(floor + step.step_price)),) if knee > lsl else ()
    return ((lsl, floor), *middle, (hsl, swcap if top is None else top))


def _within(curve: Curve, low: float, high: float) -> Curve:
    low, high = max(low, curve[0][0]), min(high, curve[-1][0])
    return cut(curve, low, high) if low <= high else ()


def _floored(curve: ScedCurve, floor: float) -> ScedCurve:
    if curve.points[0][1] >= floor:
        return curve
    raised = clip(curve.points, floor, float("inf"))
    return ScedCurve(raised, curve.rule if curve.proxy else "floored")


def _tidy(figure: float) -> float:
    """Drops the binary noise of a sum such as 0.1 + 0.2."""
    return round(figure, 8)
