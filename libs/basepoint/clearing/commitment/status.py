"""When a unit is on, starts and stops, and its minimum up and down times."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

from basepoint.clearing.program import Kind, Program
from basepoint.events.runs import Initial


@dataclass(frozen=True)
class Freedom:
    """What a run may do with a unit. Each sequence has an entry for each hour."""

    initial: Initial
    min_up: float
    min_down: float
    must_run: Sequence[bool]
    may_run: Sequence[bool]
    may_start: Sequence[bool] | None = None
    plan: Sequence[bool] | None = None
    """A schedule that is allowed even where it breaks a minimum time; `must_run` if not given.
    A QSE's own plan may do that, and it is not for a run to repair it."""

    def held_by_initial(self) -> int:
        """The hours for which the unit must still stay as it is."""
        least = self.min_up if self.initial.online else self.min_down
        return max(0, ceil(least - self.initial.hours - 1e-9))

    def planned(self) -> Sequence[bool]:
        return self.must_run if self.plan is None else self.plan


@dataclass(frozen=True)
class Status:
    """Variables, by hour. A stop falls in the first hour off line."""

    initial: Initial
    on: list[int]
    start: list[int]
    stop: list[int]


def add_status(program: Program, unit: Freedom, on_cost: Sequence[float], kind: Kind = Kind.BINARY) -> Status:
    plan, held = unit.planned(), unit.held_by_initial()
    on = []
    for t, cost in enumerate(on_cost):
        low, high = unit.must_run[t], unit.may_run[t] or unit.must_run[t]
        if t < held and all(state == unit.initial.online for state in plan[: t + 1]):
            low, high = low or unit.initial.online, high and unit.initial.online
        on.append(program.variable(float(high), cost, kind, lower=float(low)))
    if kind is Kind.BINARY:
        program.timelines.append(on)
    status = add_transitions(program, unit.initial, on)
    before = [unit.initial.online, *plan]
    for t, start in enumerate(status.start):
        if unit.may_start and not unit.may_start[t] and not (plan[t] and not before[t]):
            program.upper[start] = 0.0
    add_minimum_times(program, status, unit.min_up, unit.min_down, plan)
    return status


def add_transitions(program: Program, initial: Initial, on: list[int]) -> Status:
    start = [program.variable(1.0, kind=Kind.IMPLIED) for _ in on]
    stop = [program.variable(1.0, kind=Kind.IMPLIED) for _ in on]
    for t in range(len(on)):
        earlier, constant = ([(on[t - 1], -1.0)], 0.0) if t else ([], float(initial.online))
        program.row([(on[t], 1.0), *earlier, (start[t], -1.0), (stop[t], 1.0)], constant, constant)
    return Status(initial, on, start, stop)


def add_minimum_times(program: Program, status: Status, up: float, down: float, plan: Sequence[bool]) -> None:
    """The turn-on and turn-off inequalities of Rajan and Takriti, which are as tight as any can be."""
    before = [status.initial.online, *plan]
    started = [now and not was for was, now in zip(before, plan, strict=False)]
    stopped = [was and not now for was, now in zip(before, plan, strict=False)]
    for t, on in enumerate(status.on):
        starts = [i for i in _window(t, up) if not started[i] or all(plan[i : t + 1])]
        program.row([*((status.start[i], 1.0) for i in starts), (on, -1.0)], upper=0.0)
        stops = [i for i in _window(t, down) if not stopped[i] or not any(plan[i : t + 1])]
        program.row([*((status.stop[i], 1.0) for i in stops), (on, 1.0)], upper=1.0)


def _window(t: int, hours: float) -> range:
    return range(max(0, t + 1 - max(1, ceil(hours))), t + 1)
