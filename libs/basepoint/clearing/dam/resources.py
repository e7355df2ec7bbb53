"""Three-Part Supply Offers, and the capacity that a Resource's energy and reserves share (4.5.1(4)(c))."""

from collections.abc import Sequence

from basepoint.clearing.commitment.output import add_pieces
from basepoint.clearing.commitment.status import Freedom, add_status
from basepoint.clearing.commitment.trains import Committable, cost_of_move, own_minimum_times, train_initial
from basepoint.clearing.dam.reserves import Lot
from basepoint.clearing.program import Kind, Program, Terms, each, scaled, value
from basepoint.events.dam import DamHour, DamUnit, UnitAward
from basepoint.events.runs import Initial, Run
from basepoint.grid.model import Vector
from basepoint.market.base import kilowatts
from basepoint.market.curve import cut
from basepoint.market.offers import is_available, is_online
from basepoint.rules.review import machine_of


class Seller:
    """A Resource with a Three-Part Supply Offer in some hour."""

    def __init__(self, program: Program, unit: DamUnit, energized: bool) -> None:
        self.unit, resource = unit, unit.resource
        may_run = [energized and bool(hour.offer) and is_usable(hour) for hour in unit.hours]
        if resource.configuration and not resource.configuration.can_stop:
            may_run[-1] = False  # 4.5.1(4)(c)(iii)(E)
        must_run = [False] * len(may_run)  # The DAM is voluntary (4.1(2)).
        initial = unit.initial
        if initial.online:  # What is left of a run that began earlier is its QSE's own affair.
            initial = Initial(online=True, hours=max(initial.hours, resource.min_up_hours))
        freedom = Freedom(initial, *own_minimum_times(resource), must_run, may_run)
        on_cost = [hour.offer.min_energy * hour.lsl if hour.offer else 0.0 for hour in unit.hours]
        status = add_status(program, freedom, on_cost)
        startup = [hour.offer.startup if hour.offer else None for hour in unit.hours]
        self.committable = Committable(resource, freedom, status, startup)
        self.on = status.on
        self.above: list[Terms] = []
        for hour, on, offered in zip(unit.hours, self.on, may_run, strict=True):
            curve = hour.offer.curve if hour.offer and offered else ()
            top = min(hour.hsl, curve[-1][0]) if curve else 0.0  # The DAM buys no MW that is not offered.
            self.above.append(each(add_pieces(program, on, cut(curve, hour.lsl, top))) if curve else [])

    def output(self, t: int) -> Terms:
        return [(self.on[t], self.unit.hours[t].lsl), *self.above[t]]


def machines(units: Sequence[DamUnit]) -> list[list[DamUnit]]:
    """Each train's configurations together, and every other Resource alone."""
    found: dict[tuple[bool, str], list[DamUnit]] = {}
    for unit in units:
        found.setdefault(machine_of(unit.resource), []).append(unit)
    return list(found.values())


def in_one_configuration(units: Sequence[DamUnit]) -> tuple[DamUnit, ...]:
    """Where plans would open the day with a train in several configurations, the largest counts."""
    superseded = set()
    for machine in machines(units):
        running = sorted((unit.resource for unit in machine if unit.initial.online), key=lambda r: r.size)
        superseded |= {resource.name for resource in running[:-1]}
    off_line = {"initial": Initial(online=False, hours=0.0)}
    return tuple(u.model_copy(update=off_line) if u.resource.name in superseded else u for u in units)


def is_usable(hour: DamHour) -> bool:
    return is_online(hour.status) or is_available(hour.status)


def add_capacity(
    program: Program, unit: DamUnit, t: int, offered: Sequence[Lot], seller: Seller | None
) -> int | None:
    """Keeps one hour's awards within the Resource's limits. Gives the variable for its being on line."""
    hour = unit.hours[t]
    awards = [(product, term, lot.offer) for lot in offered for product, term in lot.awards.items()]
    up = [term for product, term, _ in awards if product not in ("reg_down", "offline_non_spin")]
    down = [term for product, term, _ in awards if product == "reg_down"]
    offline = [term for product, term, _ in awards if product == "offline_non_spin"]
    span = hour.hsl - hour.lsl if is_usable(hour) else 0.0
    if unit.resource.is_load:
        program.row(up + down + offline, upper=span)
        return None
    planned_on = is_online(hour.status)
    committed = [(seller.on[t], 1.0)] if seller else []
    above = seller.above[t] if seller else []
    if (
        seller
        and not planned_on
        and all(offer.linked for product, _, offer in awards if product != "offline_non_spin")
    ):
        online = seller.on[t]
    else:  # On line by its own plan, or by its own choice to honour an offer that is not linked.
        online = program.variable(float(is_usable(hour)), kind=Kind.BINARY, lower=float(planned_on))
        program.row([*committed, (online, -1.0)], upper=0.0)
    for product, term, offer in awards if not planned_on else ():
        if product != "offline_non_spin":  # 4.4.7.2.1(1)(d)
            gate = committed if offer.linked else [(online, 1.0)]
            program.row([term, *scaled(gate, -min(offer.mw, span))], upper=0.0)
    if up:
        program.row([*above, *up, (online, -span)], upper=0.0)
    if down:  # Reg-Down comes out of the energy award, unless the QSE runs the unit for itself.
        program.row([*down, *scaled(above, -1.0), (online, -span), *scaled(committed, span)], upper=0.0)
        program.row([*up, *down, (online, -span)], upper=0.0)
    if offline:  # 4.5.1(4)(c)(iii)(A)
        limit = hour.hsl if is_usable(hour) else 0.0
        program.row([*offline, (online, limit)], upper=limit)
    return online


def unit_awards(sellers: Sequence[Seller], run: Run, x: Vector) -> tuple[UnitAward, ...]:
    trains: dict[str, list[Seller]] = {}
    for seller in sellers:
        resource = seller.unit.resource
        name = f"train {resource.configuration.train}" if resource.configuration else resource.name
        trains.setdefault(name, []).append(seller)
    awards = []
    for train in trains.values():
        initial = train_initial([seller.unit.initial for seller in train])
        before = next((seller for seller in train if seller.unit.initial.online), None)
        hours_off = 0.0 if initial.online else initial.hours
        for t, start in enumerate(run.hours):
            now = next((seller for seller in train if x[seller.on[t]] > 0.5), None)
            if now and (offer := now.unit.hours[t].offer):
                resource, startup = now.unit.resource, None
                if before is None:
                    startup = offer.startup.of(resource.warmth(hours_off))
                elif before is not now:
                    startup = cost_of_move(before.committable, now.committable, t)
                awards.append(
                    UnitAward(
                        resource=resource.name, qse=resource.qse, node=resource.node, hour=start,
                        mw=kilowatts(value(now.output(t), x)), lsl=now.unit.hours[t].lsl,
                        min_energy=offer.min_energy, curve=offer.curve, startup=startup,
                    )
                )  # fmt: skip
            before, hours_off = now, 0.0 if now else hours_off + 1
    return tuple(awards)
