"""Telemetry that is late, missing or wrong. The plants themselves go on as they were."""

from collections import deque

from basepoint.market.base import Model
from basepoint.market.measurements import SystemTelemetry, Telemetry
from basepoint.market.offers import is_online
from basepoint_simulator.trouble.scene import Scene, Script

_ABSURD_MW = 100_000.0


def with_unit(scan: Telemetry, name: str, **fields: object) -> Telemetry:
    """The scan, with some fields of one Resource changed."""
    return Telemetry(units=scan.units | {name: scan.units[name].model_copy(update=fields)})


def late_scans(scene: Scene) -> Script:
    yield from scene.await_stakes()
    behind = scene.dice.randint(1, 3)
    queues: dict[type, deque[Model]] = {Telemetry: deque(), SystemTelemetry: deque()}

    def delayed(item: Model) -> Model | None:
        if (queue := queues.get(type(item))) is None:
            return item
        queue.append(item)
        return queue.popleft() if len(queue) > behind else None

    text = f"Every scan came {behind} SCED interval{'s' * (behind > 1)} late"
    with scene.link.filtered(delayed), scene.lasting(text):
        yield scene.later(20, 75)


def missing_scans(scene: Scene) -> Script:
    yield from scene.await_stakes()
    unit = scene.aim(scene.generators()) if scene.chance(0.6) else None
    silent = [each.name for each in scene.book.registry.machine(unit)] if unit else []

    def lost(item: Model) -> Model | None:
        if unit and isinstance(item, Telemetry):
            return Telemetry(units={name: scan for name, scan in item.units.items() if name not in silent})
        return None if not unit and isinstance(item, Telemetry | SystemTelemetry) else item

    text = f"No scan of {' or '.join(silent)} came" if unit else "No scan came at all"
    with scene.link.filtered(lost), scene.lasting(text):
        yield scene.later(15, 180 if unit else 45)


def absurd_scans(scene: Scene) -> Script:
    yield from scene.await_stakes()
    if not (unit := scene.aim(scene.running())):
        return
    shown, fields = scene.dice.choice(
        [
            (f"{_ABSURD_MW:,g} MW", {"mw": _ABSURD_MW}),
            (f"{-_ABSURD_MW:,g} MW", {"mw": -_ABSURD_MW}),
            (f"an HSL of {_ABSURD_MW:,g} MW", {"hsl": _ABSURD_MW}),
            (f"an LSL and HSL of {_ABSURD_MW:,g} MW", {"lsl": _ABSURD_MW, "hsl": _ABSURD_MW}),
        ]
    )

    def garbled(item: Model) -> Model:
        if isinstance(item, Telemetry) and unit.name in item.units:
            return with_unit(item, unit.name, **fields)
        return item

    with scene.link.filtered(garbled), scene.lasting(f"{unit.name}'s scans showed {shown}"):
        yield scene.later(5, 30)


def two_configurations_scanned(scene: Scene) -> Script:
    yield from scene.await_stakes()
    unit = yield from scene.find(lambda: scene.aim(scene.trains(scene.running())), scene.end)
    if not unit:
        return
    other = scene.other_configuration(unit)

    def doubled(item: Model) -> Model:
        if (
            isinstance(item, Telemetry)
            and (scan := item.units.get(other.name))
            and not is_online(scan.status)
        ):
            return with_unit(item, other.name, status="ON", mw=scan.lsl)
        return item

    with scene.link.filtered(doubled), scene.lasting(f"Scans showed {other.name} on line beside {unit.name}"):
        yield scene.later(10, 90)
