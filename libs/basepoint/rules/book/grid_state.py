"""What telemetry says of the Resources and the load, now and in past hours."""

from dataclasses import dataclass, field
from datetime import date, datetime
from typing import NamedTuple

from basepoint.market.calendar import HOUR, day_of, floor
from basepoint.market.islands import cut_off_points
from basepoint.market.measurements import SystemTelemetry, Telemetry, UnitTelemetry
from basepoint.market.network import Network
from basepoint.market.offers import is_online
from basepoint.market.resources import Resource
from basepoint.rules import suspect
from basepoint.rules.book.registry import Registry
from basepoint.rules.book.tables import Entry, Stamp

LONG_AGO = 1000 * HOUR
"""How long a Resource is taken to have been as first seen, unless its first scan says."""


class Doubt(NamedTuple):
    """Something wrong with telemetry, which has lasted since the input of this number."""

    number: int
    what: str


@dataclass
class GridState:
    units: dict[str, Entry[UnitTelemetry]] = field(default_factory=dict)
    """The scan that counts: never a suspect one, and at most one on line for a train."""
    since: dict[str, datetime] = field(default_factory=dict)
    """When each Resource last came on or went off line."""
    system: Entry[SystemTelemetry] | None = None
    regulation_mwh: dict[date, float] = field(default_factory=dict)
    cut_off: dict[str, None] = field(default_factory=dict)
    """The Settlement Points that have no bus on the main grid."""
    suspects: dict[str, Doubt] = field(default_factory=dict)
    """The Resources whose latest scan is suspect."""
    system_suspect: Doubt | None = None
    doubled: dict[str, Doubt] = field(default_factory=dict)
    """The trains that show several configurations on line, each with the one that counted at first."""
    _shown_on: dict[str, tuple[datetime, int]] = field(default_factory=dict)
    """The time and input since which each configuration's own scans have shown it on line."""
    _load_sums: dict[datetime, dict[str, float]] = field(default_factory=dict)
    _scans: dict[datetime, int] = field(default_factory=dict)

    def take(self, item: object, stamp: Stamp, registry: Registry) -> None:
        match item:
            case Telemetry():
                self._scan(item, stamp, registry)
            case SystemTelemetry():
                self._scan_system(item, stamp, registry)
            case Network():
                self.cut_off = dict.fromkeys(cut_off_points(item))
            case Resource() if item.name in self.units:
                self._judge_again(item, stamp, registry)

    def is_online(self, resource: str) -> bool:
        return resource in self.units and is_online(self.units[resource].item.status)

    def mean_load(self, hour: datetime) -> dict[str, float]:
        """Each bus's mean load over an hour's scans; empty if there were none."""
        return {bus: mw / self._scans[hour] for bus, mw in self._load_sums.get(hour, {}).items()}

    def forget(self, before: datetime) -> None:
        for hour in [hour for hour in self._load_sums if hour < before]:
            del self._load_sums[hour], self._scans[hour]
        self.regulation_mwh = {day: mwh for day, mwh in self.regulation_mwh.items() if day >= day_of(before)}

    def _scan(self, telemetry: Telemetry, stamp: Stamp, registry: Registry) -> None:
        trains: dict[str, tuple[list[Resource], dict[str, UnitTelemetry]]] = {}
        for name, sent in telemetry.units.items():
            resource = registry.resources[name]
            train = resource.configuration.train if resource.configuration else None
            machine = trains[train][0] if train in trains else registry.machine(resource)
            scan = self._believed(sent, resource, machine[-1].hsl, stamp)
            if scan and train:
                trains.setdefault(train, (machine, {}))[1][name] = scan
            elif scan:
                self._put(name, scan, stamp)
        for train, (machine, scans) in trains.items():
            self._scan_train(train, machine, scans, stamp)

    def _believed(
        self, scan: UnitTelemetry, resource: Resource, hsl: float, stamp: Stamp
    ) -> UnitTelemetry | None:
        """None where the last good scan stands. It cannot after a stop, or a start with a sound output."""
        name, doubt = resource.name, suspect.unit_doubt(scan, resource, hsl)
        if doubt is None:
            self.suspects.pop(name, None)
            return scan
        self.suspects.setdefault(name, Doubt(stamp.number, doubt))
        switched = self.is_online(name) != is_online(scan.status)
        if name not in self.units or (
            switched and (self.is_online(name) or suspect.output_is_sound(scan, resource, hsl))
        ):
            return suspect.bounded(scan, resource, hsl)
        return None

    def _judge_again(self, resource: Resource, stamp: Stamp, registry: Registry) -> None:
        """A new registration may leave the last scan beyond it, or join two running units in a train."""
        name, machine = resource.name, registry.machine(resource)
        last, hsl = self.units[name], machine[-1].hsl
        if doubt := suspect.unit_doubt(last.item, resource, hsl):
            self.suspects.setdefault(name, Doubt(stamp.number, doubt))
            self.units[name] = Entry(suspect.bounded(last.item, resource, hsl), last.stamp)
        running = {each.name: self.units[each.name].item for each in machine if self.is_online(each.name)}
        if resource.configuration and len(running) > 1:
            self._scan_train(resource.configuration.train, machine, running, stamp)

    def _scan_train(
        self, train: str, machine: list[Resource], scans: dict[str, UnitTelemetry], stamp: Stamp
    ) -> None:
        """The newest scan counts. Within one, it is the configuration that came on last, then the largest."""
        for name, scan in scans.items():
            if not is_online(scan.status):
                self._shown_on.pop(name, None)
            elif name not in self._shown_on:
                told = scan.since if name not in self.units else None
                self._shown_on[name] = told or stamp.time, stamp.number
        names = [each.name for each in machine]
        was_on = next((name for name in names if self.is_online(name)), None)
        shown = [name for name in names if name in scans and is_online(scans[name].status)]
        counts = max(reversed(shown), key=self._shown_on.__getitem__, default=None)
        if counts and was_on and counts not in self.units:  # Its first scan shows a move.
            scans = scans | {counts: scans[counts].model_copy(update={"since": stamp.time})}
        for name in names:
            latest = scans.get(name) or (self.units[name].item if name == was_on else None)
            if latest and counts not in (None, name) and is_online(latest.status):
                self._put(name, _superseded(latest), stamp)
            elif name in scans:
                self._put(name, scans[name], stamp)
        if sum(name in self._shown_on for name in names) < 2:
            self.doubled.pop(train, None)
        elif counts:
            self.doubled.setdefault(train, Doubt(stamp.number, counts))

    def _put(self, name: str, scan: UnitTelemetry, stamp: Stamp) -> None:
        if name not in self.units:
            self.since[name] = scan.since or stamp.time - LONG_AGO
        elif self.is_online(name) != is_online(scan.status):
            self.since[name] = stamp.time
        self.units[name] = Entry(scan, stamp)

    def _scan_system(self, telemetry: SystemTelemetry, stamp: Stamp, registry: Registry) -> None:
        if last := self.system:
            capacity = sum(each.hsl for each in registry.resources.values() if not each.is_load)
            if doubt := suspect.system_doubt(telemetry, last.item, capacity):
                self.system_suspect = self.system_suspect or Doubt(stamp.number, doubt)
                return
            day, held = day_of(last.stamp.time), (stamp.time - last.stamp.time) / HOUR
            self.regulation_mwh[day] = self.regulation_mwh.get(day, 0.0) + last.item.regulation_mw * held
        self.system, self.system_suspect = Entry(telemetry, stamp), None
        hour = floor(stamp.time, HOUR)
        sums = self._load_sums.setdefault(hour, {})
        for bus, mw in telemetry.bus_load.items():
            sums[bus] = sums.get(bus, 0.0) + mw
        self._scans[hour] = self._scans.get(hour, 0) + 1


def _superseded(scan: UnitTelemetry) -> UnitTelemetry:
    return UnitTelemetry(status="OFF", mw=0.0, lsl=scan.lsl, hsl=scan.hsl)
