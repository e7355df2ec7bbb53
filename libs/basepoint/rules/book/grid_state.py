"""What telemetry says of the Resources and the load, now and in past hours."""

from dataclasses import dataclass, field
from datetime import date, datetime

from basepoint.market.calendar import HOUR, day_of, floor
from basepoint.market.islands import cut_off_points
from basepoint.market.measurements import SystemTelemetry, Telemetry, UnitTelemetry
from basepoint.market.network import Network
from basepoint.market.offers import is_online
from basepoint.rules.book.registry import Registry
from basepoint.rules.book.tables import Entry, Stamp

LONG_AGO = 1000 * HOUR
"""How long a Resource is taken to have been as first seen, unless its first scan says."""


@dataclass
class GridState:
    units: dict[str, Entry[UnitTelemetry]] = field(default_factory=dict)
    since: dict[str, datetime] = field(default_factory=dict)
    """When each Resource last came on or went off line."""
    system: Entry[SystemTelemetry] | None = None
    regulation_mwh: dict[date, float] = field(default_factory=dict)
    cut_off: dict[str, None] = field(default_factory=dict)
    """The Settlement Points that have no bus on the main grid."""
    _load_sums: dict[datetime, dict[str, float]] = field(default_factory=dict)
    _scans: dict[datetime, int] = field(default_factory=dict)

    def take(self, item: object, stamp: Stamp, registry: Registry) -> None:
        match item:
            case Telemetry():
                self.scan(item, stamp)
            case SystemTelemetry():
                self.scan_system(item, stamp)
            case Network():
                self.cut_off = dict.fromkeys(cut_off_points(item))

    def is_online(self, resource: str) -> bool:
        return resource in self.units and is_online(self.units[resource].item.status)

    def scan(self, telemetry: Telemetry, stamp: Stamp) -> None:
        for name, unit in telemetry.units.items():
            before = self.units.get(name)
            if before is None:
                self.since[name] = unit.since or stamp.time - LONG_AGO
            elif is_online(before.item.status) != is_online(unit.status):
                self.since[name] = stamp.time
            self.units[name] = Entry(unit, stamp)

    def scan_system(self, telemetry: SystemTelemetry, stamp: Stamp) -> None:
        if last := self.system:
            day, held = day_of(last.stamp.time), (stamp.time - last.stamp.time) / HOUR
            self.regulation_mwh[day] = self.regulation_mwh.get(day, 0.0) + last.item.regulation_mw * held
        self.system = Entry(telemetry, stamp)
        hour = floor(stamp.time, HOUR)
        sums = self._load_sums.setdefault(hour, {})
        for bus, mw in telemetry.bus_load.items():
            sums[bus] = sums.get(bus, 0.0) + mw
        self._scans[hour] = self._scans.get(hour, 0) + 1

    def mean_load(self, hour: datetime) -> dict[str, float]:
        """Each bus's mean load over an hour's scans; empty if there were none."""
        return {bus: mw / self._scans[hour] for bus, mw in self._load_sums.get(hour, {}).items()}

    def forget(self, before: datetime) -> None:
        for hour in [hour for hour in self._load_sums if hour < before]:
            del self._load_sums[hour], self._scans[hour]
        self.regulation_mwh = {day: mwh for day, mwh in self.regulation_mwh.items() if day >= day_of(before)}
