"""Whether a plan leaves SCED room to follow the load: a stepwise merit-order dispatch, with no network."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from basepoint.grid.model import Vector
from basepoint.market.curve import Curve, cut


@dataclass(frozen=True)
class Course:
    """What a unit may do in each step to come."""

    mw: float
    """Its output before the first."""
    low: list[float]
    high: list[float]
    up: float
    """MW a step."""
    down: float
    curve: Curve


def spare(courses: list[Course], demand: list[float], *, opening: bool = False) -> list[float]:
    """In each step, the MW by which the units could outrun the demand.

    Like SCED it looks no further than the step. A cheap unit at its 100 MW limit and a dear one at zero that
    gains 10 MW a step have 5 to spare at a demand of 105, and lack 15 if the next is 130. If the market is
    `opening`, no ramp limits the first step.
    """
    pieces = sorted(
        ((left[1] + right[1]) / 2, n, left[0], right[0])
        for n, course in enumerate(courses)
        for left, right in pairwise(cut(course.curve, 0.0, max(course.mw, *course.high)))
    )
    owner = np.array([piece[1] for piece in pieces], np.intp)
    start, end = (np.array([piece[column] for piece in pieces]) for column in (2, 3))
    output: Vector = np.array([course.mw for course in courses])
    up, down = np.array([each.up for each in courses]), np.array([each.down for each in courses])
    lows, highs = np.array([each.low for each in courses]).T, np.array([each.high for each in courses]).T
    spares = []
    for step, wanted in enumerate(demand):
        lowest, highest = lows[step], highs[step]
        if step or not opening:
            lowest = np.maximum(lowest, output - down)
            highest = np.maximum(lowest, np.minimum(highest, output + up))
        spares.append(float(highest.sum()) - wanted)
        widths = np.clip(highest[owner], start, end) - np.clip(lowest[owner], start, end)
        taken = np.clip(wanted - lowest.sum() - (widths.cumsum() - widths), 0.0, widths)
        output = lowest + np.bincount(owner, taken, len(courses))
    return spares
