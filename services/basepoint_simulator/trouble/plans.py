"""COPs that change after the DAM, or that cannot be true."""

from datetime import datetime

from basepoint.market.base import Model
from basepoint.market.calendar import HOUR, day_of, steps
from basepoint.market.offers import AsOffer, Cop
from basepoint.market.resources import Resource
from basepoint_simulator.trouble.scene import Scene, Script, named

_INFLATED = 5
"""With an LSL of up to 1.2 times the registered HSL, this leaves room for two reserve offers of 1.5 times."""


def self_commitment(scene: Scene) -> Script:
    """A QSE plans a unit on line: over or beside its RUC instruction if it has one, or across midnight."""
    yield from scene.await_adjustment()
    book, hours = scene.book, scene.open_hours()
    idle = [u for u in scene.generators() if not all(book.is_self_committed(u.name, h) for h in hours)]
    if not (unit := scene.aim([each for each in idle if not each.rmr], hours)):
        return
    free = [hour for hour in hours if not book.is_self_committed(unit.name, hour)]
    near = [h for h in free if any(book.is_committed(unit.name, h + n * HOUR) for n in (-1, 0, 1))]
    run = scene.some(near or free, 4)
    if not near and book.submitted.cops.get(unit.name, scene.end) and scene.chance(0.5):
        run = steps(scene.some(hours[-3:], 1)[0], scene.end + scene.dice.randint(1, 3) * HOUR)
    scene.stage.qses.set_running(unit.name, run, on=True)
    scene.tell(f"{unit.qse} planned {unit.name} on line for {named(run)}")


def award_not_run(scene: Scene) -> Script:
    """A QSE plans a unit off line in hours that it sold, or with no DAM in hours that it had planned."""

    def planned(unit: Resource) -> list[datetime]:
        return [hour for hour in scene.open_hours() if scene.book.is_self_committed(unit.name, hour)]

    yield from scene.find(lambda: scene.book.timetable.plan(scene.day).awards_posted, scene.start)
    yield scene.between(scene.now + HOUR, scene.start + 12 * HOUR)
    if unit := scene.aim([each for each in scene.generators() if planned(each)], scene.open_hours()):
        hours = planned(unit) if scene.chance(0.2) else scene.some(planned(unit), 4)
        scene.stage.qses.set_running(unit.name, hours, on=False)
        scene.tell(f"{unit.qse} planned {unit.name} off line for {named(hours)}")


def planned_train_move(scene: Scene) -> Script:
    yield from scene.await_adjustment()
    if target := _train_hours(scene):
        unit, hours = target
        other = scene.other_configuration(unit)
        scene.stage.qses.set_running(other.name, hours, on=True)
        scene.tell(f"{unit.qse} planned its train as {other.name} for {named(hours)}")


def two_configurations_planned(scene: Scene) -> Script:
    yield from scene.await_adjustment()
    if target := _train_hours(scene):
        unit, hours = target
        other, book = scene.other_configuration(unit), scene.book
        cops = [
            Cop(resource=each.name, status="ON", lsl=each.lsl, hsl=each.hsl, start=hour, end=hour + HOUR)
            for each in (unit, other)
            for hour in hours
            if not book.is_self_committed(each.name, hour)
        ]
        scene.link.inject(unit.qse, cops)
        scene.tell(f"{unit.qse}'s COPs showed both {unit.name} and {other.name} on line, {named(hours)}")


def _train_hours(scene: Scene) -> tuple[Resource, list[datetime]] | None:
    """A configuration and some open hours, in which it is due on line if it has any such."""
    hours = scene.open_hours()
    if not hours or not (unit := scene.aim(scene.trains(scene.generators()), hours)):
        return None
    committed = [hour for hour in hours if scene.book.is_committed(unit.name, hour)]
    due = [hour for hour in hours if scene.book.is_due_on_line(unit.name, hour)]
    return unit, scene.some(committed or due or hours, 4)


def cop_beyond_registration(scene: Scene) -> Script:
    """All of a day's COPs claim too much, and the unit's reserve offers grow with them."""
    sellers = {plant.resource.name for plant in scene.stage.scenario.plants if plant.plays.reserve_prices}
    units = scene.generators()
    if not (unit := scene.aim([each for each in units if each.name in sellers] or units)):
        return
    limits = {
        "lsl": scene.dice.choice([unit.lsl, unit.lsl, 0.0, 1.2 * unit.hsl]),
        "hsl": _INFLATED * unit.hsl,
    }

    def inflated(item: Model) -> Model:
        if not isinstance(item, Cop | AsOffer) or (item.resource, day_of(item.start)) != (
            unit.name,
            scene.day,
        ):
            return item
        return item.model_copy(update=limits if isinstance(item, Cop) else {"mw": 1.5 * unit.hsl})

    with scene.link.filtered(inflated):
        yield scene.before_dam()
        scene.tell(
            f"{unit.name}'s COPs for {scene.day:%m-%d} claimed {limits['lsl']:g} to {limits['hsl']:g} MW; "
            f"it is registered for {unit.lsl:g} to {unit.hsl:g}"
        )
        yield scene.end
