"""The plants and the load: they follow Base Points, regulate, and are scanned and metered."""

from collections import defaultdict
from datetime import datetime, timedelta

from basepoint.events.sced import ScedResult
from basepoint.grid.model import grid_of
from basepoint.market.base import kilowatts
from basepoint.market.calendar import HOUR, MINUTE, floor
from basepoint.market.measurements import MeterData, SystemTelemetry, Telemetry, UnitTelemetry
from basepoint.market.offers import is_online
from basepoint.market.resources import INTERMITTENT, Service
from basepoint.rules.book import Book
from basepoint_simulator.scenario import Plant, Scenario

_FAST = 1000.0
"""MW a minute in the first scan, so that the day opens at an economic dispatch."""


def _cut_off(book: Book) -> tuple[set[str], set[str]]:
    """The buses and the Resource Nodes that the network, as it now stands, leaves de-energized."""
    assert book.registry.network, "the network is registered"
    network = book.registry.network.item
    energized = grid_of(network, book.registry.network_hash).energized
    buses = {network.buses[n].name for n in (~energized).nonzero()[0].tolist()}
    return buses, {node for node, bus in network.nodes.items() if bus in buses}


class Plants:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.down: set[str] = set()
        """Resources that cannot run now, after a trip or a failed start. A train goes down as a whole."""
        self.deaf: set[str] = set()
        """Resources that ignore RUC instructions and deployments, and follow their COP."""
        self.astray: dict[str, float] = {}
        """Resources that hold this MW, whatever their Base Point."""
        self.forced: dict[str, str] = {}
        """Trains that run in this configuration, whatever their plan."""
        self._generators = [plant for plant in scenario.plants if not plant.resource.is_load]
        resources = [plant.resource for plant in self._generators]
        self._trains = {
            each.name: [
                r.name
                for r in resources
                if r.configuration and r.configuration.train == each.configuration.train
            ]
            if each.configuration
            else [each.name]
            for each in resources
        }
        """Each Resource's fellow configurations, or itself alone."""
        self._base_points: dict[str, float] = {}
        self._last: dict[str, UnitTelemetry] = {}
        self._last_load: dict[str, float] = {}
        self._generated, self._consumed = defaultdict[str, float](float), defaultdict[str, float](float)
        typical = defaultdict[str | None, float](float)
        for bus in scenario.network.buses:
            typical[bus.zone] += bus.load_mw
        self._shares = [
            (bus.name, bus.zone, bus.load_mw / typical[bus.zone])
            for bus in scenario.network.buses
            if bus.zone and bus.load_mw
        ]

    def first_scan(self) -> Telemetry:
        """The state of the plants before the market's first day."""
        return Telemetry(
            units={
                plant.resource.name: UnitTelemetry(
                    status="ON" if (on := plant.plays.initially_on or plant.plays.runs == (1, 24)) else "OFF",
                    mw=plant.resource.lsl * on,
                    lsl=plant.resource.lsl,
                    hsl=plant.resource.hsl,
                )
                for plant in self._generators
            }
        )

    def follow(self, result: ScedResult) -> None:
        self._base_points = {unit.resource: unit.mw for unit in result.base_points}

    def advance(self, now: datetime, step: timedelta, book: Book) -> list[Telemetry | SystemTelemetry]:
        """Runs the plants up to `now`, and gives the scan for the SCED interval that starts then."""
        dead_buses, dead_nodes = _cut_off(book)
        wanted = {zone: self._scenario.actual(zone, now) for zone in self._scenario.network.zones()}
        bus_load = {
            bus: 0.0 if bus in dead_buses else wanted[zone] * share for bus, zone, share in self._shares
        }
        load = dict.fromkeys(wanted, 0.0)
        for bus, zone, _ in self._shares:
            load[zone] += bus_load[bus]
        idle = {p.resource.name for p in self._generators if p.resource.node in dead_nodes}
        idle |= {fellow for name in self.down for fellow in self._trains.get(name, ())}
        output = {
            name: min(self._base_points.get(name, unit.mw), self._available(plant, now, unit.hsl, unit.mw))
            for plant in self._generators
            if (unit := self._last.get(name := plant.resource.name)) and is_online(unit.status)
        }
        held = {
            name: 0.0 if name in idle else self.astray[name]
            for name in output
            if name in idle or name in self.astray
        }
        following = {name: mw for name, mw in output.items() if name not in held}
        deployed = self._regulate(
            following, sum(load.values()) - sum(following.values()) - sum(held.values())
        )
        output = following | held
        for name, mw in output.items():
            self._generated[name] += (self._last[name].mw + mw) / 2 * (step / HOUR)
        for zone, mw in self._last_load.items():
            self._consumed[zone] += (mw + load[zone]) / 2 * (step / HOUR)
        by_train = {self._trains[name][0]: mw for name, mw in output.items()}
        self._last = {
            name: self._scan(plant, now, by_train.get(self._trains[name][0]), book)
            for plant in self._generators
            for name in [plant.resource.name]
        }
        self._last_load = load
        system = SystemTelemetry(
            bus_load={bus: kilowatts(mw) for bus, mw in bus_load.items()},
            requirement_mw=kilowatts(max(0.0, sum(load.values()) - deployed)),
            regulation_mw=kilowatts(deployed),
        )
        return [Telemetry(units=self._last), system]

    def read_meters(self, interval: datetime) -> MeterData:
        load: defaultdict[str, dict[str, float]] = defaultdict(dict)
        for each in self._scenario.retailers:
            load[each.qse][each.zone] = kilowatts(
                load[each.qse].get(each.zone, 0) + each.share * self._consumed[each.zone]
            )
        generation = {p.resource.name: kilowatts(self._generated[p.resource.name]) for p in self._generators}
        self._generated.clear()
        self._consumed.clear()
        return MeterData(interval=interval, generation=generation, load=load)

    def _available(self, plant: Plant, now: datetime, *at_least: float) -> float:
        """What the weather allows a wind or solar unit. Another can hold the greatest of `at_least`."""
        if plant.resource.category in INTERMITTENT and plant.plays.profile:
            return round(min(self._scenario.actual(plant.plays.profile, now), plant.resource.hsl), 3)
        return max(at_least)

    def _regulate(self, output: dict[str, float], error: float) -> float:
        """Units that carry regulation share the gap to the load, up to what they carry."""
        service: Service = "reg_up" if error > 0 else "reg_down"
        carried = {name: self._last[name].reserves.get(service, 0.0) for name in output}
        if not (capacity := sum(carried.values())):
            return 0.0
        deployed = max(-capacity, min(capacity, error))
        for name, mw in carried.items():
            output[name] += deployed * mw / capacity
        return deployed

    def _scan(self, plant: Plant, now: datetime, mw: float | None, book: Book) -> UnitTelemetry:
        resource, hour = plant.resource, floor(now, HOUR)
        name, cop = resource.name, book.plan(resource, hour)
        by_ruc = book.is_committed(name, hour) and name not in self.deaf
        hsl = self._available(plant, now, cop.hsl)
        lsl = min(cop.lsl, hsl)

        def running(when: datetime) -> list[str]:
            if resource.configuration and resource.configuration.train in self.forced:
                return [self.forced[resource.configuration.train]]
            if self.deaf.intersection(self._trains[name]):
                plans = (book.plan(book.registry.resources[n], when) for n in self._trains[name])
                return [plan.resource for plan in plans if is_online(plan.status)][-1:]
            return [n for n in self._trains[name] if book.is_due_on_line(n, when)]

        if self.down.intersection(self._trains[name]):
            return UnitTelemetry(status="OUT", mw=0, lsl=lsl, hsl=hsl)
        step = book.rules_at(now).sced.interval_minutes
        if name not in running(hour):
            lower = kilowatts((mw or 0.0) - step * resource.ramp_down)
            if lower > lsl and not running(hour) and is_online(self._last[name].status):  # On its way down.
                return UnitTelemetry(status="ON", mw=kilowatts(mw or 0.0), lsl=lower, hsl=lower)
            return UnitTelemetry(
                status="OFF" if is_online(cop.status) else cop.status, mw=0, lsl=lsl, hsl=hsl
            )
        if (
            following := running(hour + HOUR)
        ) and name not in following:  # Make way for a smaller configuration.
            minutes_left = (hour + HOUR - now) / MINUTE - step
            hsl = kilowatts(
                max(
                    lsl,
                    min(hsl, book.registry.resources[following[0]].hsl + resource.ramp_down * minutes_left),
                )
            )
        if mw is not None and not is_online(self._last[name].status):
            mw = min(max(mw, lsl), hsl)  # It takes over from another configuration.
        fast = None if self._last else _FAST
        return UnitTelemetry(
            status="ONRUC" if by_ruc else cop.status if is_online(cop.status) else "ON",
            mw=kilowatts(lsl if mw is None else mw),
            lsl=lsl,
            hsl=hsl,
            ramp_up=fast,
            ramp_down=fast,
            reserves=cop.reserves,
        )
