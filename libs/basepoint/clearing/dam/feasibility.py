"""The Day-Ahead Simultaneous Feasibility Test (4.5.1(2))."""

from collections.abc import Mapping, Sequence

import numpy as np

from basepoint.events.dam import Oversold
from basepoint.grid.model import Grid, Vector
from basepoint.grid.points import Spread, is_energized
from basepoint.market.base import kilowatts
from basepoint.market.network import GenericConstraint
from basepoint.market.operator import Crr


def oversold(
    grid: Grid, crrs: Sequence[Crr], spreads: Mapping[str, Spread], generic: Sequence[GenericConstraint]
) -> tuple[Oversold, ...]:
    """The MW by which one hour's CRRs overload each limit, intact and after the branch's worst outage.

    Obligations net against each other. An option need not be exercised, so its counterflow earns no credit.
    """
    live = [crr for crr in crrs if all(is_energized(grid, spreads[end]) for end in (crr.source, crr.sink))]
    if not live:
        return ()
    firm = grid.loop_flows + sum(_flows(grid, crr, spreads) for crr in live if crr.kind == "obligation")
    options = [_flows(grid, crr, spreads) for crr in live if crr.kind == "option"]
    intact = _heaviest(firm, options) - grid.rating
    found = [
        Oversold(element=grid.branches[n].name, mw=kilowatts(intact[n]))
        for n in np.flatnonzero(intact > 1e-3)
    ]
    for constraint in generic:
        weights = np.array([constraint.terms.get(branch.name, 0.0) for branch in grid.branches])
        excess = (
            float(weights @ firm)
            + sum(max(0.0, float(weights @ option)) for option in options)
            - constraint.limit
        )
        if excess > 1e-3:
            found.append(Oversold(element=constraint.name, mw=kilowatts(excess)))
    secured = grid.outages.secured
    gross = np.abs(firm) + sum(np.abs(option) for option in options)
    for n in grid.outages.at_risk(gross).tolist():
        factors = grid.outages.row(n)[secured]
        after = _heaviest(firm[n] + factors * firm[secured], [o[n] + factors * o[secured] for o in options])
        if (excess := after.max() - grid.emergency_rating[n]) > 1e-3:
            outage = grid.branches[secured[after.argmax()]].name
            found.append(Oversold(element=grid.branches[n].name, outage=outage, mw=kilowatts(excess)))
    return tuple(found)


def _flows(grid: Grid, crr: Crr, spreads: Mapping[str, Spread]) -> Vector:
    injections = np.zeros(len(grid.energized))
    for point, mw in ((crr.source, crr.mw), (crr.sink, -crr.mw)):
        injections[list(spreads[point])] += mw * np.array(list(spreads[point].values()))
    return grid.flows(injections) - grid.loop_flows


def _heaviest(firm: Vector, options: Sequence[Vector]) -> Vector:
    forward = firm + sum(np.maximum(option, 0.0) for option in options)
    backward = -firm + sum(np.maximum(-option, 0.0) for option in options)
    return np.maximum(forward, backward)
