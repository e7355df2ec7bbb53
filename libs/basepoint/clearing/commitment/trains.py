"""Combined-cycle trains: one configuration at a time, and only the registered moves between them."""

from collections.abc import Sequence
from dataclasses import dataclass

from basepoint.clearing.commitment.starts import add_start_costs, tiers_of
from basepoint.clearing.commitment.status import Freedom, Status, add_minimum_times, add_transitions
from basepoint.clearing.program import Kind, Program, each
from basepoint.events.runs import Initial
from basepoint.market.resources import Resource, Starts

_UNREGISTERED_MOVE = 1e6


@dataclass(frozen=True)
class Committable:
    resource: Resource
    freedom: Freedom
    status: Status
    startup: Sequence[Starts | None]
    """By hour; none where a start costs the run nothing."""


def add_starts(program: Program, units: Sequence[Committable], *, plans_are_binding: bool) -> None:
    """Prices every unit's starts, and ties each train's configurations together.

    A move in a unit's plan is always possible. Unless `plans_are_binding`, it is the last resort.
    """
    trains: dict[str, list[Committable]] = {}
    for unit in units:
        if unit.resource.configuration:
            trains.setdefault(unit.resource.configuration.train, []).append(unit)
        else:
            tiers = [tiers_of(unit.resource, startup) for startup in unit.startup]
            add_start_costs(program, unit.status.start, unit.status, tiers)
    for train in trains.values():
        _add_train(program, train, 0.0 if plans_are_binding else _UNREGISTERED_MOVE)


def move_cost(origin: Starts | None, target: Starts | None) -> float:
    """A move costs what the new configuration's hot start exceeds the old one's by."""
    return max(0.0, (target.hot if target else 0.0) - (origin.hot if origin else 0.0))


def train_initial(states: Sequence[Initial]) -> Initial:
    online = [state for state in states if state.online]
    return online[0] if online else min(states, key=lambda state: state.hours)


def _add_train(program: Program, train: list[Committable], penalty: float) -> None:
    hours = range(len(train[0].status.on))
    initial = train_initial([unit.freedom.initial for unit in train])
    on = [program.variable(1.0, kind=Kind.IMPLIED) for _ in hours]
    whole = add_transitions(program, initial, on)
    planned = [
        next((n for n, unit in enumerate(train) if unit.freedom.initial.online), None),
        *(next((n for n, unit in enumerate(train) if unit.freedom.planned()[t]), None) for t in hours),
    ]
    rest = Freedom(initial, 0, min(unit.freedom.min_down for unit in train), [], [])
    add_minimum_times(program, whole, 0, rest.min_down, [n is not None for n in planned[1:]])
    from_off: list[list[int]] = [[] for _ in train]
    for t in hours:
        if not initial.online and t < rest.held_by_initial() and set(planned[: t + 2]) == {None}:
            program.upper[on[t]] = 0.0
        program.row([*((unit.status.on[t], 1.0) for unit in train), (on[t], -1.0)], 0.0, 0.0)
        moves = _moves(program, train, t, (planned[t], planned[t + 1]), penalty)
        for n, unit in enumerate(train):
            arriving = [move for (_, target), move in moves.items() if target == n]
            leaving = [move for (origin, _), move in moves.items() if origin == n]
            program.row([*each(arriving), (unit.status.start[t], -1.0)], 0.0, 0.0)
            program.row([*each(leaving), (unit.status.stop[t], -1.0)], 0.0, 0.0)
            from_off[n].append(moves[None, n])
        program.row([*each(starts[t] for starts in from_off), (whole.start[t], -1.0)], 0.0, 0.0)
    for unit, starts in zip(train, from_off, strict=True):
        add_start_costs(program, starts, whole, [tiers_of(unit.resource, offer) for offer in unit.startup])


def _moves(
    program: Program, train: list[Committable], t: int, planned: tuple[int | None, int | None], penalty: float
) -> dict[tuple[int | None, int | None], int]:
    """A variable for each change of configuration in one hour. None is off line."""
    registered: dict[tuple[int | None, int | None], bool] = {}
    for n, unit in enumerate(train):
        assert unit.resource.configuration
        registered[None, n] = unit.resource.configuration.can_start
        registered[n, None] = unit.resource.configuration.can_stop
        for m, other in enumerate(train):
            if m != n:
                registered[n, m] = other.resource.name in unit.resource.configuration.moves_to
    moves = {}
    for (origin, target), allowed in registered.items():
        cost = 0.0
        if origin is not None and target is not None:
            cost = move_cost(train[origin].startup[t], train[target].startup[t])
        possible = allowed or (origin, target) == planned
        moves[origin, target] = program.variable(
            float(possible), cost if allowed else cost + penalty, Kind.IMPLIED, offer=allowed or not penalty
        )
    return moves
