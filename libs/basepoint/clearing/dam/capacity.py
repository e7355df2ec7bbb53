"""Holds the awards of each machine, a train included, to what it can give (4.5.1(4)(c)(iii))."""

from collections.abc import Sequence

from basepoint.clearing.dam.reserves import Reserves
from basepoint.clearing.dam.resources import Seller, add_capacity, machines
from basepoint.clearing.program import Kind, Program, Terms, each
from basepoint.events.dam import DamUnit
from basepoint.market.offers import is_online


def add_machines(
    program: Program, units: Sequence[DamUnit], reserves: Reserves, sellers: dict[str, Seller]
) -> None:
    """Keeps every award within its Resource's limits, and each train's within one configuration's."""
    online: dict[tuple[str, int], int] = {}
    for unit in units:
        name = unit.resource.name
        for t in range(len(unit.hours)):
            if offered := reserves.by_resource.get((name, t)):
                variable = add_capacity(program, unit, t, offered, sellers.get(name))
            else:
                variable = sellers[name].on[t] if name in sellers else None
            if variable is not None:
                online[name, t] = variable
    for train in machines(units):
        for t in range(len(train[0].hours)) if train[0].resource.configuration else ():
            running = [online[key] for unit in train if (key := (unit.resource.name, t)) in online]
            for variable in running:  # A COP does not bind the DAM to its configuration.
                program.lower[variable] = 0.0
            program.row(each([*running, *_standing_by(program, train, t, reserves)]), upper=1.0)


def _standing_by(program: Program, train: Sequence[DamUnit], t: int, reserves: Reserves) -> list[int]:
    """A variable for each configuration that may give Off-Line Non-Spin: the train must be able to start."""
    planned_on = any(is_online(unit.hours[t].status) for unit in train)
    choices = []
    for unit in train:
        lots = reserves.by_resource.get((unit.resource.name, t), ())
        offline: Terms = [lot.awards["offline_non_spin"] for lot in lots if "offline_non_spin" in lot.awards]
        if offline:
            assert unit.resource.configuration
            can_start = unit.resource.configuration.can_start and not planned_on
            choices.append(program.variable(float(can_start), kind=Kind.BINARY))
            program.row([*offline, (choices[-1], -unit.hours[t].hsl)], upper=0.0)
    return choices
