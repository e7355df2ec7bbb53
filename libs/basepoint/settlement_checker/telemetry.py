"""When telemetry shows each Resource coming on line and going off."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime

from basepoint.market.calendar import EPOCH
from basepoint.market.measurements import UnitTelemetry
from basepoint.market.offers import is_online
from basepoint.market.resources import Resource
from basepoint.settlement_checker.record import Moment, Switch


def is_believable(mw: float, hsl: float) -> bool:
    """A machine of 160 MW may show from -26 to 210."""
    return -(0.1 * hsl + 10) <= mw <= 1.25 * hsl + 10


class Scans:
    def __init__(self) -> None:
        self.switches: dict[str, list[Switch]] = {}
        self._resources: dict[str, Resource] = {}
        self._trains = defaultdict[str, set[str]](set)
        self._shown_since: dict[str, Moment] = {}
        """Since when each Resource's own scans have shown it on line."""

    def register(self, resource: Resource) -> None:
        if (old := self._resources.get(resource.name)) and old.configuration:
            self._trains[old.configuration.train].discard(old.name)
        if resource.configuration:
            self._trains[resource.configuration.train].add(resource.name)
        self._resources[resource.name] = resource

    def take(self, units: Mapping[str, UnitTelemetry], now: Moment) -> None:
        """A train is in the configuration of its newest scan: the one that came on last, then the largest."""
        scans = {name: scan for name, scan in units.items() if self._counts(name, scan)}
        since = {name: self._since(name, scan, now) for name, scan in scans.items()}
        online = dict.fromkeys(scans, False)
        for name, scan in scans.items():
            if is_online(scan.status):
                self._shown_since.setdefault(name, since[name] if scan.since else now)
            else:
                self._shown_since.pop(name, None)
        for name in (name for name in scans if name in self._shown_since):
            fellows = [each for each in self._machine(name) if each in scans or each in self.switches]
            shown = (each for each in fellows if each in scans and each in self._shown_since)
            newest = max(shown, key=lambda each: (self._shown_since[each], self._resources[each].size))
            online |= {each: each == newest for each in fellows}
        for name, is_on in online.items():
            if name not in self.switches:
                self.switches[name] = [Switch(since[name], is_on, now.time)]
            elif self._is_on(name) != is_on:
                self.switches[name].append(Switch(now, is_on))

    def forget(self, before: datetime) -> None:
        """It keeps the last two of each, which say how long a unit had been off before its start."""
        for switches in self.switches.values():
            del switches[: max(0, sum(each.at.time < before for each in switches) - 2)]

    def _counts(self, name: str, scan: UnitTelemetry) -> bool:
        """The last good scan stands in for a suspect one, unless that is the first or shows a stop."""
        hsl = max(self._resources[each].hsl for each in self._machine(name))
        return name not in self.switches or is_believable(scan.mw, hsl) or not is_online(scan.status)

    def _since(self, name: str, scan: UnitTelemetry, now: Moment) -> Moment:
        """Unless a first scan says, it is long ago, or now if the rest of its train has been scanned."""
        fellows = [each for each in self._machine(name) if each in self.switches]
        is_news = is_online(scan.status) and bool(fellows) and not scan.since
        if name in fellows or is_news:
            return now
        return Moment(scan.since or EPOCH, now.number)

    def _is_on(self, name: str) -> bool:
        return name in self.switches and self.switches[name][-1].online

    def _machine(self, name: str) -> set[str]:
        part = self._resources[name].configuration
        return self._trains[part.train] if part else {name}
