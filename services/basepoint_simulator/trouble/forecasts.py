"""Load forecasts that are late, missing or wrong. None leaves a RUC with no hour to study."""

from datetime import datetime

from basepoint.market.base import Model, kilowatts
from basepoint.market.calendar import HOUR, MINUTE, day_of, day_start, hours_of, steps
from basepoint.market.measurements import LoadForecast
from basepoint.market.network import GenericConstraint, Network
from basepoint.market.offers import Cop
from basepoint.market.operator import OperatorConstraint
from basepoint_simulator.trouble.scene import Scene, Script, Waiting, named


def late_forecast(scene: Scene) -> Script:
    """It comes at the latest in the tick before the DRUC."""
    held: list[Model] = []

    def hold(item: Model) -> Model | None:
        if isinstance(item, LoadForecast) and day_of(item.start) == scene.day:
            held.append(item)
            return None
        return item

    step = scene.book.rules_at(scene.now).sced.interval_minutes * MINUTE
    last = scene.book.timetable.plan(scene.day).ruc_start - step
    with scene.link.filtered(hold):
        yield scene.between(last - 3 * HOUR, last + MINUTE)
    if held:
        scene.post(*held)
        scene.tell(f"The load forecast for {scene.day:%m-%d} came only now")


def missing_forecast(scene: Scene) -> Script:
    """The day's last hours get only the forecast that comes two hours ahead."""
    hours = hours_of(scene.day)[scene.dice.randint(6, 22) :]
    zones = scene.stage.scenario.network.zones()
    lost = [scene.dice.choice(zones)] if len(zones) > 1 and scene.chance(0.5) else zones

    def cut(item: Model) -> Model | None:
        if not isinstance(item, LoadForecast) or item.start not in hours:
            return item
        left = {zone: mw for zone, mw in item.zones.items() if zone not in lost}
        return item.model_copy(update={"zones": left}) if left else None

    with scene.link.filtered(cut):
        yield scene.before_dam()
    whose = "" if lost == zones else f" of {lost[0]}"
    scene.tell(f"The day-ahead load forecast{whose} lacked {named(hours)}")


def high_forecast(scene: Scene) -> Script:
    """It is above all that is planned to run, so RUC commits."""
    hours = yield from _await_plans(scene)
    excess = scene.dice.uniform(0.03, 0.15)
    totals = {}
    for hour in hours:
        capacity = sum(cop.hsl - sum(cop.reserves.values()) for cop in _planned(scene, hour))
        usual = sum(_usual(scene, hour).values())
        totals[hour] = max(capacity, usual) + excess * usual
    yield from _wrong(scene, totals, "high")


def low_forecast(scene: Scene) -> Script:
    """RUC decommits only to relieve a limit (5.5.2(2)), so a limit on one bus's exports comes with it."""
    hours = yield from _await_plans(scene)
    share = scene.dice.uniform(0.05, 0.3)
    totals = {}
    for hour in hours:
        usual = sum(_usual(scene, hour).values())
        least = min(sum(cop.lsl for cop in _planned(scene, hour)), 0.7 * usual)
        totals[hour] = least + share * (usual - least)
    bus = _limit_exports(scene, totals)
    yield from _wrong(scene, totals, "low", f", with a limit on {bus}'s exports" if bus else "")


def _limit_exports(scene: Scene, totals: dict[datetime, float]) -> str | None:
    """Gives the bus. At the forecast load, its limit leaves no room for a self-committed unit's LSL."""
    book, network, hours = scene.book, scene.stage.scenario.network, list(totals)
    stoppable = [
        unit
        for unit in scene.generators()
        if all(book.is_self_committed(unit.name, hour) and book.plan(unit, hour).lsl for hour in hours)
    ]
    if not (unit := scene.aim([each for each in stoppable if not each.qf] or stoppable, hours)):
        return None
    bus = network.nodes[unit.node]
    terms = {
        b.name: 1.0 if b.from_bus == bus else -1.0 for b in network.branches if bus in (b.from_bus, b.to_bus)
    }
    if not terms:
        return None
    there = {each.name for each in scene.generators() if network.nodes[each.node] == bus}
    for hour, total in totals.items():
        least = sum(cop.lsl for cop in _planned(scene, hour) if cop.resource in there)
        exports = least - _load_at(network, bus, _forecast(scene, hour, total))
        limit = kilowatts(exports - 0.7 * book.plan(unit, hour).lsl)
        constraint = GenericConstraint(name=f"EXPORTS.{hour:%m%dT%H}", terms=terms, limit=limit)
        scene.post(
            OperatorConstraint(
                constraint=constraint, reason="high voltage at light load", start=hour, end=hour + HOUR
            )
        )
    return bus


def _load_at(network: Network, name: str, forecast: LoadForecast) -> float:
    bus = next(each for each in network.buses if each.name == name)
    if not bus.zone or not bus.load_mw:
        return 0.0
    typical = sum(each.load_mw for each in network.buses if each.zone == bus.zone)
    return forecast.zones[bus.zone] * bus.load_mw / typical


def _await_plans(scene: Scene) -> Waiting[list[datetime]]:
    """Gives the hours, often across midnight, once their COPs have followed the DAM or the SASM."""
    length = scene.dice.randint(2, 6)
    if scene.end < scene.stage.end and scene.chance(0.6):
        first = scene.end - scene.dice.randint(1, length - 1) * HOUR
    else:
        first = scene.dice.choice(hours_of(scene.day)[: 1 - length])
    hours, book = steps(first, first + length * HOUR), scene.book
    day = day_of(hours[-1])

    def is_planned() -> bool:
        return bool(book.timetable.plan(day).awards_posted and book.operations.forecasts.at(day_start(day)))

    yield from scene.find(is_planned, first - 2 * HOUR)
    yield scene.now + MINUTE
    if scene.chance(0.7):
        yield first - scene.dice.randrange(90, 361, 5) * MINUTE
    return hours


def _planned(scene: Scene, hour: datetime) -> list[Cop]:
    book = scene.book
    return [book.plan(each, hour) for each in scene.generators() if book.is_due_on_line(each.name, hour)]


def _usual(scene: Scene, hour: datetime) -> dict[str, float]:
    scenario = scene.stage.scenario
    return {zone: scenario.forecast(zone, hour) for zone in scenario.network.zones()}


def _forecast(scene: Scene, hour: datetime, total: float | None = None) -> LoadForecast:
    usual = _usual(scene, hour)
    scale = total / sum(usual.values()) if total is not None and any(usual.values()) else 1.0
    return LoadForecast(
        start=hour, end=hour + HOUR, zones={z: round(mw * scale, 1) for z, mw in usual.items()}
    )


def _wrong(scene: Scene, totals: dict[datetime, float], how: str, besides: str = "") -> Script:
    """Later forecasts repeat the error. Sometimes it is put right while an HRUC can still act on that."""
    wrong = {hour: _forecast(scene, hour, total) for hour, total in totals.items()}
    hours = list(wrong)
    usual = sum(sum(_usual(scene, hour).values()) for hour in hours)
    error = abs(sum(totals.values()) / usual - 1) if usual else 0.0
    until = hours[-1]
    if scene.chance(0.35):
        until = scene.between(max(scene.now + HOUR, hours[0] - HOUR), hours[-1] - HOUR)

    def repeated(item: Model) -> Model:
        return wrong.get(item.start, item) if isinstance(item, LoadForecast) else item

    scene.post(*wrong.values())
    text = f"The load forecast for {named(hours)} was {error:.0%} too {how}{besides}"
    with scene.link.filtered(repeated), scene.lasting(text):
        yield until
    scene.post(*(_forecast(scene, hour) for hour in hours if hour > scene.now))
