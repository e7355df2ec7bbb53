"""Plants that break down, or do not do as they are told."""

from datetime import datetime

from basepoint.market.base import Model
from basepoint.market.calendar import HOUR, floor, steps
from basepoint.market.measurements import Telemetry
from basepoint.market.resources import INTERMITTENT, Resource
from basepoint_simulator.trouble.scans import with_unit
from basepoint_simulator.trouble.scene import Scene, Script


def trip(scene: Scene) -> Script:
    yield from scene.await_stakes()
    if unit := scene.aim(scene.running()):
        yield from _outage(scene, unit, scene.later(15, 360), f"{unit.name} tripped, and was out")


def failed_start(scene: Scene) -> Script:
    def starting() -> Resource | None:
        book, hour = scene.book, scene.hour + HOUR
        due = [
            unit
            for unit in scene.generators()
            if book.is_due_on_line(unit.name, hour)
            and not any(
                scene.is_running(each) or book.is_due_on_line(each.name, scene.hour)
                for each in book.registry.machine(unit)
            )
        ]
        return scene.aim(due, [hour])

    yield scene.between(scene.start, scene.start + 14 * HOUR)
    if unit := (yield from scene.find(starting, min(scene.end, scene.stage.end - HOUR))):
        back = scene.later(75, 300)
        yield from _outage(scene, unit, back, f"{unit.name} failed to start for the next hour, and was out")


def _outage(scene: Scene, unit: Resource, back: datetime, text: str) -> Script:
    """Its QSE shows it as out in the whole hours that are still open."""
    plants = scene.stage.plants
    with scene.holding(unit), scene.lasting(text):
        plants.down.add(unit.name)
        for each in scene.book.registry.machine(unit):
            scene.stage.qses.set_out(each.name, steps(scene.hour + HOUR, floor(back, HOUR)))
        yield back
        plants.down.remove(unit.name)


def ignored_commitment(scene: Scene) -> Script:
    return _ignored(scene, "commit")


def ignored_decommitment(scene: Scene) -> Script:
    return _ignored(scene, "decommit")


def _ignored(scene: Scene, action: str) -> Script:
    """A unit keeps to its COP for all of an instruction, or for its beginning."""

    def is_told(unit: Resource, hour: datetime) -> bool:
        instruction = scene.book.orders.commitments.get(unit.name, hour)
        return instruction is not None and instruction.action == action

    def about_to_be_told() -> Resource | None:
        hour = scene.hour
        return scene.aim([u for u in scene.generators() if is_told(u, hour + HOUR) and not is_told(u, hour)])

    yield scene.start - HOUR if scene.chance(0.7) or action == "decommit" else scene.start + 12 * HOUR
    if not (unit := (yield from scene.find(about_to_be_told, scene.end))):
        return
    with scene.holding(unit):
        scene.stage.plants.deaf.add(unit.name)
        yield scene.hour + HOUR
        if is_told(unit, scene.hour):
            with scene.lasting(f"{unit.name} ignored RUC's {action}ment, and kept to its COP"):
                gives_in = scene.later(20, 90) if scene.chance(0.3) else scene.stage.end
                yield from scene.find(lambda: not is_told(unit, scene.hour), gives_in)
        scene.stage.plants.deaf.remove(unit.name)


def ignored_base_points(scene: Scene) -> Script:
    yield from scene.await_stakes()
    if unit := scene.aim(_dispatchable(scene)):
        mw = round(scene.dice.choice([unit.lsl / 2, unit.lsl, (unit.lsl + unit.hsl) / 2, unit.hsl]), 1)
        with scene.holding(unit), scene.lasting(f"{unit.name} ignored its Base Points, and held {mw:g} MW"):
            scene.stage.plants.astray[unit.name] = mw
            yield scene.later(15, 150)
            del scene.stage.plants.astray[unit.name]


def unit_derate(scene: Scene) -> Script:
    yield from scene.await_stakes()
    if not (unit := scene.aim([each for each in _dispatchable(scene) if each.hsl > each.lsl])):
        return
    hsl, until = (
        round(unit.lsl + scene.dice.uniform(0, 0.5) * (unit.hsl - unit.lsl), 1),
        scene.later(120, 480),
    )

    def derated(item: Model) -> Model:
        if not isinstance(item, Telemetry) or unit.name not in item.units:
            return item
        scan = item.units[unit.name]
        return with_unit(item, unit.name, lsl=min(scan.lsl, hsl), hsl=min(scan.hsl, hsl), reserves={})

    limits = {"lsl": min(unit.lsl, hsl), "hsl": hsl, "reserves": {}}
    plans = [
        scene.book.plan(unit, hour).model_copy(update=limits | {"start": hour, "end": hour + HOUR})
        for hour in scene.open_hours()
        if hour < until
    ]
    scene.link.inject(unit.qse, plans)
    with scene.link.filtered(derated), scene.lasting(f"{unit.name} was derated to {hsl:g} MW"):
        yield until


def unplanned_train_move(scene: Scene) -> Script:
    yield from scene.await_stakes()
    unit = yield from scene.find(lambda: scene.aim(scene.trains(scene.running())), scene.end)
    if not unit or not unit.configuration:
        return
    other = scene.other_configuration(unit)
    train = unit.configuration.train
    with scene.holding(unit), scene.lasting(f"{train} left {unit.name} for {other.name}, against its plan"):
        scene.stage.plants.forced[train] = other.name
        yield scene.later(30, 180)
        del scene.stage.plants.forced[train]


def _dispatchable(scene: Scene) -> list[Resource]:
    return [each for each in scene.running() if each.category not in INTERMITTENT]
