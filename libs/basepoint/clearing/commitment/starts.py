"""The cost of a start, by how long the unit has been off line."""

from collections.abc import Sequence
from itertools import pairwise
from math import inf

from basepoint.clearing.commitment.status import Status
from basepoint.clearing.program import Program, each
from basepoint.market.resources import Resource, Starts

Tiers = Sequence[tuple[float, float]]
"""From hot to cold: the hours off line from which a cost applies, and the cost."""

_PAIRED_UP_TO = 14
"""Hours. Pairing each start with its stop is the tightest form, but grows with the square of this."""


def tiers_of(resource: Resource, startup: Starts | None) -> Tiers:
    if startup is None:
        return [(0.0, 0.0)]
    cold_from = max(resource.hot_hours, resource.cold_hours)
    return [(0.0, startup.hot), (resource.hot_hours, startup.intermediate), (cold_from, startup.cold)]


def add_start_costs(program: Program, starts: Sequence[int], history: Status, tiers: Sequence[Tiers]) -> None:
    """Charges each hour's start the coldest price, less a discount if `history` shows a recent stop."""
    uses: dict[int, list[int]] = {}
    for t, start in enumerate(starts):
        if program.upper[start] == 0:
            continue
        costs = [cost for _, cost in tiers[t]]
        program.cost[start] += costs[-1]
        if min(costs) == max(costs):
            continue
        stops = _stops_by_tier(program, history, t, tiers[t])
        if any(colder < hotter for hotter, colder in pairwise(costs)):
            _add_exact_choice(program, start, history, stops, costs)
            continue
        discounts = []
        for cost, times in zip(costs, stops, strict=True):
            if cost == costs[-1] or not times:
                continue
            if tiers[t][-1][0] <= _PAIRED_UP_TO:
                for when in times:
                    discounts.append(program.variable(1.0, cost - costs[-1]))
                    uses.setdefault(when, []).append(discounts[-1])
            else:
                discounts.append(program.variable(1.0, cost - costs[-1]))
                _at_most_stops(program, [discounts[-1]], history, times)
        if discounts:
            program.row([*each(discounts), (start, -1.0)], upper=0.0)
    for when, discounts in uses.items():
        _at_most_stops(program, discounts, history, [when])


def _stops_by_tier(program: Program, history: Status, t: int, tiers: Tiers) -> list[list[int]]:
    """For each tier, the hours in which a stop would put a start at `t` in it. -1 is the initial state."""
    ago = {when: float(t - when) for when in range(t) if program.upper[history.stop[when]] > 0}
    if not history.initial.online:
        ago[-1] = history.initial.hours + t
    edges = pairwise([-inf, *(hours for hours, _ in tiers[1:]), inf])
    return [[when for when, hours in ago.items() if low <= hours < high] for low, high in edges]


def _at_most_stops(program: Program, variables: list[int], history: Status, times: list[int]) -> None:
    stops = [(history.stop[when], -1.0) for when in times if when >= 0]
    program.row([*each(variables), *stops], upper=float(-1 in times))


def _add_exact_choice(
    program: Program, start: int, history: Status, stops: list[list[int]], costs: list[float]
) -> None:
    """Where a colder start is offered cheaper, an older stop must not be passed off as the last one."""
    choices = []
    for tier, cost in enumerate(costs):
        choices.append(choice := program.variable(1.0, cost - costs[-1]))
        _at_most_stops(program, [choice], history, stops[tier])
        for when in (when for times in stops[:tier] for when in times if when >= 0):
            program.row([(choice, 1.0), (history.stop[when], 1.0)], upper=1.0)
    program.row([*each(choices), (start, -1.0)], 0.0, 0.0)
