"""The plants and the load: they follow Base Points, regulate, and are scanned and metered."""

from collections import defaultdict
from datetime import datetime, timedelta

from basepoint.events.sced import ScedResult
from basepoint.market.base import kilowatts
from basepoint.market.calendar import HOUR
from basepoint.market.measurements import MeterData, SystemTelemetry, Telemetry, UnitTelemetry
from basepoint.market.offers import is_online
from basepoint.market.resources import Service
from basepoint.rules.book import Book
from basepoint_simulator.load import Load
from basepoint_simulator.machine import Conduct, Machine
from basepoint_simulator.scenario import Scenario

_OPENING = {"ramp_up": 1000.0, "ramp_down": 1000.0}
"""MW a minute in the first scan, so that the day opens at an economic dispatch."""


class Plants:
    def __init__(self, scenario: Scenario, step: timedelta) -> None:
        self._scenario, self._step = scenario, step
        self.down: set[str] = set()
        """Resources that cannot run now, after a trip or a failed start. A train goes down as a whole."""
        self.deaf: set[str] = set()
        """Resources that ignore RUC instructions and deployments, and follow their COP."""
        self.astray: dict[str, float] = {}
        """Resources that hold this MW, whatever their Base Point."""
        self.forced: dict[str, str] = {}
        """Trains that run in this configuration, whatever their plan."""
        self._generators = {p.resource.name: p for p in scenario.plants if not p.resource.is_load}
        trains: dict[tuple[str | None, str | None], list[str]] = {}
        for name, plant in self._generators.items():
            configuration = plant.resource.configuration
            trains.setdefault((configuration.train, None) if configuration else (None, name), []).append(name)
        self._machines = [(train, Machine(names, step)) for (train, _), names in trains.items()]
        self._load = Load(scenario)
        self._base_points: dict[str, float] = {}
        self._last: dict[str, UnitTelemetry] = {}
        self._generated = defaultdict[str, float](float)

    def first_scan(self) -> Telemetry:
        """The state of the plants before the market's first day."""
        units = {}
        for name, plant in self._generators.items():
            on, lsl = plant.plays.initially_on or plant.plays.runs == (1, 24), plant.resource.lsl
            units[name] = UnitTelemetry(
                status="ON" if on else "OFF", mw=lsl * on, lsl=lsl, hsl=plant.resource.hsl
            )
        return Telemetry(units=units)

    def follow(self, result: ScedResult) -> None:
        self._base_points = {unit.resource: unit.mw for unit in result.base_points}

    def advance(self, now: datetime, book: Book) -> tuple[Telemetry, SystemTelemetry]:
        """Runs the plants up to `now`, and gives the scan for the SCED interval that starts then."""
        bus_load = self._load.advance(now, self._step, book, self.deaf)
        demand = sum(bus_load.values())
        weather = {
            name: round(min(self._scenario.actual(plant.weather, now), plant.resource.hsl), 3)
            for name, plant in self._generators.items()
            if plant.weather
        }
        output, regulation = self._produce(demand, weather, book)
        for name, mw in output.items():
            self._generated[name] += (self._last[name].mw + mw) / 2 * (self._step / HOUR)
        self._last = self._scan(now, output, weather, book)
        system = SystemTelemetry(
            bus_load={bus: kilowatts(mw) for bus, mw in bus_load.items()},
            requirement_mw=kilowatts(max(0.0, demand - regulation)),
            regulation_mw=kilowatts(regulation),
        )
        return Telemetry(units=self._last), system

    def read_meters(self, interval: datetime) -> MeterData:
        generation = {name: kilowatts(self._generated[name]) for name in self._generators}
        self._generated.clear()
        return MeterData(interval=interval, generation=generation, load=self._load.read_meters())

    def _produce(
        self, demand: float, weather: dict[str, float], book: Book
    ) -> tuple[dict[str, float], float]:
        """The MW that each running unit has come to, and the regulation that is part of them."""
        held: dict[str, float] = {}
        following: dict[str, float] = {}
        for _, machine in self._machines:
            if (name := machine.running) is None:
                continue
            if (
                self.down.intersection(machine.names)
                or book.registry.resources[name].node in book.grid.cut_off
            ):
                held[name] = 0.0
            elif name in self.astray:
                held[name] = self.astray[name]
            else:
                following[name] = self._reached(name, weather.get(name))
        regulation = self._regulate(following, demand - sum(following.values()) - sum(held.values()))
        return following | held, regulation

    def _reached(self, name: str, available: float | None) -> float:
        """A unit that is starting or stopping keeps to its own course. Any other meets its Base Point."""
        last = self._last[name]
        wanted = self._base_points.get(name, last.mw)
        if available is not None:
            return min(wanted, available)
        return last.hsl if last.ramp_up and last.lsl == last.hsl else min(wanted, max(last.hsl, last.mw))

    def _regulate(self, output: dict[str, float], error: float) -> float:
        """Units that carry regulation share the gap to the load, up to what they carry and have room for."""
        service: Service = "reg_up" if error > 0 else "reg_down"
        carried = {}
        for name, mw in output.items():
            unit = self._last[name]
            if service in unit.reserves:
                room = unit.hsl - mw if error > 0 else mw - unit.lsl
                carried[name] = max(0.0, min(unit.reserves[service], room))
        if not (capacity := sum(carried.values())):
            return 0.0
        deployed = max(-capacity, min(capacity, error))
        for name, mw in carried.items():
            output[name] += deployed * mw / capacity
        return deployed

    def _scan(
        self, now: datetime, output: dict[str, float], weather: dict[str, float], book: Book
    ) -> dict[str, UnitTelemetry]:
        opening = not self._last
        units: dict[str, UnitTelemetry] = {}
        for train, machine in self._machines:
            conduct = Conduct(
                down=not self.down.isdisjoint(machine.names),
                deaf=not self.deaf.isdisjoint(machine.names),
                forced=self.forced.get(train) if train else None,
            )
            mw = None if opening else output.get(machine.running or "", 0.0)
            units |= machine.scan(now, mw, weather.get(machine.names[0]), conduct, book)
        if opening:
            units |= {
                n: unit.model_copy(update=_OPENING) for n, unit in units.items() if is_online(unit.status)
            }
        return units
