"""What reaches the market through the operator: registrations, fuel prices, alerts and overrides."""

from datetime import datetime
from typing import Any

from basepoint.market.base import cents
from basepoint.market.calendar import HOUR, MINUTE, hours_of
from basepoint.market.measurements import FuelPrices
from basepoint.market.operator import Eea, ManualOverride
from basepoint.market.resources import Resource, Starts, VerifiableCosts
from basepoint.rules.costs import generic_startup_cap
from basepoint_simulator.trouble.scene import Scene, Script

_DEAREST_FUEL = 2000.0
"""Intake's bound, in $/MMBtu."""


def reregistration(scene: Scene) -> Script:
    yield from scene.await_stakes()
    if unit := scene.aim(scene.generators()):
        _register(scene, unit.name)


def reregistration_next_day(scene: Scene) -> Script:
    yield scene.end
    if unit := scene.aim(scene.generators(), hours_of(scene.day)):
        yield scene.between(scene.end + 5 * MINUTE, scene.end + 12 * HOUR)
        _register(scene, unit.name)


def _register(scene: Scene, name: str) -> None:
    unit = scene.book.registry.resources[name]
    text, fields = scene.dice.choice(_changes(scene, unit))
    scene.post(unit.model_copy(update=fields))
    scene.tell(f"{name} was registered again, with {text}")


def _changes(scene: Scene, unit: Resource) -> list[tuple[str, dict[str, Any]]]:
    """None lowers a cap below the QSE's usual offer, which intake would then refuse."""
    minutes = 240 if unit.starts_within(30) else 20
    other_class = f"a start of {minutes} minutes", {"start_minutes": Starts.flat(minutes)}
    longer = {"min_up_hours": unit.min_up_hours + 3, "min_down_hours": unit.min_down_hours + 3}
    changes: list[tuple[str, dict[str, Any]]] = [other_class, other_class, ("longer minimum times", longer)]
    rules, hsl = scene.book.rules_on(scene.day), max(unit.lsl, round(0.8 * unit.hsl, 1))
    smaller = unit.model_copy(update={"hsl": hsl})
    if hsl < unit.hsl and generic_startup_cap(smaller, rules) == generic_startup_cap(unit, rules):
        changes.append((f"an HSL of {hsl:g} MW", {"hsl": hsl}))
    plays = next(plant.plays for plant in scene.stage.scenario.plants if plant.resource.name == unit.name)
    if plays.startup and plays.min_energy is not None:
        costs = VerifiableCosts(
            startup_fuel=Starts.flat(20),
            startup_om=Starts(**{warmth: cents(0.8 * cost) for warmth, cost in plays.startup}),
            min_energy_heat_rate=1,
            min_energy_om=cents(0.8 * abs(plays.min_energy)),
            incremental_heat_rate=18,
        )
        changes.append(("new verifiable costs", {"verifiable": costs}))
    return changes


def fuel_spike(scene: Scene) -> Script:
    if scene.chance(0.4):
        yield scene.before_dam()
    else:
        yield from scene.await_stakes()
    usual, factor = scene.book.fuel_prices(scene.day), scene.dice.choice([2, 3, 5, 30])
    fip = cents(min(_DEAREST_FUEL, factor * usual.fip))
    if scene.now < scene.end:
        scene.post(FuelPrices(day=scene.day, fip=fip, fop=max(fip, usual.fop)))
        scene.tell(f"The Fuel Index Price for {scene.day:%m-%d} went from ${usual.fip:,.2f} to ${fip:,.2f}")


def eea(scene: Scene) -> Script:
    yield from scene.await_stakes()
    if (until := scene.later(30, 240)) > scene.now:
        scene.post(Eea(start=scene.now, end=until, reason="reserves are low"))
        scene.tell("An Energy Emergency Alert was in effect", until)


def overrides(scene: Scene) -> Script:
    """A ceiling, and while it holds a floor that begins before, as or after it ends."""
    yield from scene.await_stakes()
    if not (unit := scene.aim([each for each in scene.running() if each.hsl > each.lsl])):
        return
    ceiling, floor = (round(unit.lsl + share * (unit.hsl - unit.lsl), 1) for share in (0.2, 0.7))
    first_ends = scene.later(30, 90)
    begins = first_ends + scene.dice.choice([-15, 0, 30]) * MINUTE
    ends = min(begins + HOUR, scene.stage.end)

    def override(start: datetime, end: datetime, **limit: Any) -> ManualOverride:
        return ManualOverride(resource=unit.name, start=start, end=end, reason="local voltage", **limit)

    if scene.now < begins < ends:
        scene.post(override(scene.now, first_ends, high_mw=ceiling))
        scene.tell(f"The operator held {unit.name} under {ceiling:g} MW, and then over {floor:g} MW", ends)
        yield scene.later(5, 15)
        scene.post(override(begins, ends, low_mw=floor))
