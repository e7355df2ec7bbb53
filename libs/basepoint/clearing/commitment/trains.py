"""Combined-cycle trains: one configuration at a time, and only the registered moves between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

from basepoint.clearing.commitment.starts import add_start_costs, tiers_of
from basepoint.clearing.commitment.status import Freedom, Status, add_status
from basepoint.clearing.program import Kind, Program, each
from basepoint.events.runs import Initial
from basepoint.market.resources import Resource, Starts

LAST_RESORT = 1e6
"""$ for what a machine cannot do, where a run must still have an answer."""

Place = int | None
"""A configuration's place in its train, from the smallest up. None is off line."""


@dataclass(frozen=True)
class Committable:
    resource: Resource
    freedom: Freedom
    status: Status
    startup: Sequence[Starts | None]
    """By hour; none where a start costs the run nothing."""
    lateness: Sequence[float] | None = None
    """By hour, a penalty on a start or a move up to it. Infinity forbids one that is not in the plan."""
    given: Sequence[bool] | None = None
    """For the hour before the first and then each hour, whether its plan is not the run's to repair.
    An unregistered move is then free, if this is the larger of its two sides."""


def add_starts(program: Program, units: Sequence[Committable]) -> None:
    """Prices every unit's starts, and ties each train's configurations together.

    A move in a unit's plan is always possible, so that the plans are always a solution. One that is not
    registered is the last resort, unless the plan makes it and the unit's `given` does not say otherwise.
    """
    trains: dict[str, list[Committable]] = {}
    for unit in units:
        if unit.resource.configuration:
            trains.setdefault(unit.resource.configuration.train, []).append(unit)
        else:
            _add_lone_unit(program, unit)
    for train in trains.values():
        _add_train(program, sorted(train, key=lambda unit: unit.resource.size))


def move_cost(origin: Starts | None, target: Starts | None) -> float:
    """A move up costs what the new configuration's hot start exceeds the old one's by."""
    return max(0.0, (target.hot if target else 0.0) - (origin.hot if origin else 0.0))


def cost_of_move(origin: Committable, target: Committable, t: int) -> float:
    """A move down costs nothing."""
    is_up = origin.resource.size < target.resource.size
    return move_cost(origin.startup[t], target.startup[t]) if is_up else 0.0


def own_minimum_times(resource: Resource) -> tuple[float, float]:
    """Up and down. A configuration's are left to its train."""
    return (0.0, 0.0) if resource.configuration else (resource.min_up_hours, resource.min_down_hours)


def train_initial(states: Sequence[Initial]) -> Initial:
    online = [state for state in states if state.online]
    return online[0] if online else min(states, key=lambda state: state.hours)


def _add_lone_unit(program: Program, unit: Committable) -> None:
    for start, penalty in zip(unit.status.start, unit.lateness or (), strict=False):
        if penalty == inf:
            program.upper[start] = 0.0
        else:
            program.cost[start] += penalty
    tiers = [tiers_of(unit.resource, startup) for startup in unit.startup]
    add_start_costs(program, unit.status.start, unit.status, tiers)


def _add_train(program: Program, train: list[Committable]) -> None:
    hours = range(len(train[0].status.on))
    planned = [
        next((n for n, unit in enumerate(train) if unit.freedom.initial.online), None),
        *(next((n for n, unit in enumerate(train) if unit.freedom.planned()[t]), None) for t in hours),
    ]
    whole, *_ = [_add_stage(program, train[n:]) for n in range(len(train))]
    from_off: list[list[int]] = [[] for _ in train]
    for t in hours:
        moves = _moves(program, train, t, (planned[t], planned[t + 1]))
        for n, unit in enumerate(train):
            arriving = [move for (_, target), move in moves.items() if target == n]
            leaving = [move for (origin, _), move in moves.items() if origin == n]
            program.row([*each(arriving), (unit.status.start[t], -1.0)], 0.0, 0.0)
            program.row([*each(leaving), (unit.status.stop[t], -1.0)], 0.0, 0.0)
            from_off[n].append(moves[None, n])
        program.row([*each(starts[t] for starts in from_off), (whole.start[t], -1.0)], 0.0, 0.0)
    for unit, starts in zip(train, from_off, strict=True):
        add_start_costs(program, starts, whole, [tiers_of(unit.resource, offer) for offer in unit.startup])


def _add_stage(program: Program, units: Sequence[Committable]) -> Status:
    """Whether the train is in the first of these configurations or a larger one.

    That configuration's minimum times hold for the stage, since its turbines run on through a move up. The
    smallest one's are therefore the whole train's.
    """
    resource, hours = units[0].resource, range(len(units[0].status.on))
    freedom = Freedom(
        train_initial([unit.freedom.initial for unit in units]),
        resource.min_up_hours,
        resource.min_down_hours,
        must_run=[False for _ in hours],
        may_run=[True for _ in hours],
        plan=[any(unit.freedom.planned()[t] for unit in units) for t in hours],
    )
    stage = add_status(program, freedom, [0.0 for _ in hours], Kind.IMPLIED)
    for t in hours:
        program.row([*((unit.status.on[t], 1.0) for unit in units), (stage.on[t], -1.0)], 0.0, 0.0)
    return stage


def _moves(
    program: Program, train: list[Committable], t: int, planned: tuple[Place, Place]
) -> dict[tuple[Place, Place], int]:
    """A variable for each change of configuration that is possible in one hour."""
    moves = {}
    for (origin, target), registered in _registered(train).items():
        cost, penalty = 0.0, 0.0
        if origin is not None and target is not None:
            cost = cost_of_move(train[origin], train[target], t)
        is_up = target is not None and (origin is None or origin < target)
        larger = train[(target if is_up else origin) or 0]
        if (origin, target) != planned:
            late = larger.lateness[t] if is_up and larger.lateness else 0.0
            penalty = late if registered else inf
        elif not registered:
            given = larger.given is None or larger.given[t + is_up]
            penalty = 0.0 if given else LAST_RESORT
        if penalty < inf:
            moves[origin, target] = program.variable(1.0, cost + penalty, Kind.IMPLIED, offer=not penalty)
        elif origin is None:  # Start costs are laid on a variable for every hour.
            moves[origin, target] = program.variable(0.0, kind=Kind.IMPLIED)
    return moves


def _registered(train: list[Committable]) -> dict[tuple[Place, Place], bool]:
    registered: dict[tuple[Place, Place], bool] = {}
    for n, unit in enumerate(train):
        assert unit.resource.configuration
        registered[None, n] = unit.resource.configuration.can_start
        registered[n, None] = unit.resource.configuration.can_stop
        for m, other in enumerate(train):
            if m != n:
                registered[n, m] = other.resource.name in unit.resource.configuration.moves_to
    return registered
