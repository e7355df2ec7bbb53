"""Settlement Points on the grid: where their MW go, and what they are priced at."""

from collections import defaultdict
from statistics import fmean

import numpy as np

from basepoint.grid.model import Grid, Vector

Spread = dict[int, float]
"""Bus indices, with weights that add up to 1."""


def point_spreads(grid: Grid, load: Vector) -> dict[str, Spread]:
    """Every Settlement Point's buses: a Load Zone's by `load` (4.5.1(5)), a Hub's equally (4.5.1(6)).

    De-energized buses are left out, unless the point has no other.
    """
    network, index = grid.network, grid.bus_index
    members: dict[str, Spread] = defaultdict(dict)
    for n, (bus, mw) in enumerate(zip(network.buses, load.tolist(), strict=True)):
        if bus.zone:
            members[bus.zone][n] = mw
    spreads = {node: {index[bus]: 1.0} for node, bus in network.nodes.items()}
    spreads |= {zone: _normalised(grid, members[zone]) for zone in sorted(members)}
    for hub, buses in network.hubs.items():
        spreads[hub] = _normalised(grid, {index[bus]: 1.0 for bus in buses})
    return spreads


def is_energized(grid: Grid, spread: Spread) -> bool:
    return bool(grid.energized[next(iter(spread))])


def point_prices(spreads: dict[str, Spread], lmp: list[float]) -> dict[str, float]:
    return {
        name: sum(lmp[bus] * weight for bus, weight in spread.items()) for name, spread in spreads.items()
    }


def price_dead_buses(grid: Grid, lmp: Vector, system_lambda: float) -> Vector:
    """Gives each de-energized bus an LMP by the ordered rules of 4.5.1(8)."""
    if grid.energized.all():
        return lmp
    buses = grid.network.buses
    stations: dict[str | None, list[int]] = defaultdict(list)
    for n in np.flatnonzero(grid.energized).tolist():
        if buses[n].station:
            stations[buses[n].station].append(n)
    priced = lmp.copy()
    for n in np.flatnonzero(~grid.energized).tolist():
        bus = buses[n]
        named = [grid.bus_index[bus.price_from]] if bus.price_from else []
        station = stations.get(bus.station, [])
        sources = (
            [other for other in named if grid.energized[other]]
            or [other for other in station if buses[other].kv == bus.kv]
            or station
        )
        priced[n] = fmean(lmp[sources]) if sources else system_lambda
    return priced


def _normalised(grid: Grid, weights: Spread) -> Spread:
    live = {bus: weight for bus, weight in weights.items() if grid.energized[bus]} or weights
    loaded = {bus: weight for bus, weight in live.items() if weight > 0} or dict.fromkeys(live, 1.0)
    total = sum(loaded.values())
    return {bus: weight / total for bus, weight in loaded.items()}
