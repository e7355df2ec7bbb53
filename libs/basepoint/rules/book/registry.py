"""What is registered: the network, the QSEs and their Resources."""

from dataclasses import dataclass, field, replace
from datetime import datetime

from basepoint.market.network import Network
from basepoint.market.resources import Qse, Resource
from basepoint.rules.book.tables import Entry, Stamp, Timeline


@dataclass
class Registry:
    """A registration holds from the moment it is accepted, and a name's first for all earlier time too."""

    network: Entry[Network] | None = None
    network_hash: str = ""
    points: dict[str, None] = field(default_factory=dict)
    """The Settlement Points."""
    qses: dict[str, Qse] = field(default_factory=dict)
    resources: dict[str, Resource] = field(default_factory=dict)
    """As registered now, and so for every hour to come."""
    trains: dict[str, list[str]] = field(default_factory=dict)
    """Each train's configurations as registered now, from the smallest up."""
    _qses: Timeline[Qse] = field(default_factory=Timeline)
    _resources: Timeline[Resource] = field(default_factory=Timeline)

    def take(self, item: object, stamp: Stamp) -> None:
        match item:
            case Network():
                self.network, self.network_hash = Entry(item, stamp), item.content_hash()
                self.points = dict.fromkeys(item.points())
            case Qse() if item != self.qses.get(item.name):
                self.qses[item.name] = item
                self._qses.put(item.name, item, stamp, stamp.time)
            case Resource():
                self._register(item)
                self._resources.put(item.name, item, stamp, stamp.time)

    def qse_at(self, name: str, moment: datetime) -> Qse:
        return self._qses.nearest(name, moment).item

    def resource_at(self, name: str, moment: datetime) -> Entry[Resource]:
        return self._resources.nearest(name, moment)

    def as_of(self, moment: datetime) -> "Registry":
        """With the Resources and trains as they were then."""
        then = replace(self, resources={}, trains={})
        for name in self.resources:
            then._register(self.resource_at(name, moment).item)
        return then

    def machine(self, resource: Resource) -> list[Resource]:
        """The configurations of a Resource's train from the smallest up, or the Resource alone."""
        if resource.configuration is None:
            return [resource]
        return [self.resources[name] for name in self.trains.get(resource.configuration.train, ())]

    def forget(self, before: datetime) -> None:
        """QSEs are kept, since a meter may be corrected for any day."""
        self._resources.forget(before)

    def _register(self, resource: Resource) -> None:
        old = self.resources.get(resource.name)
        self.resources[resource.name] = resource
        if old and old.configuration:
            self.trains[old.configuration.train].remove(old.name)
        if resource.configuration:
            names = self.trains.setdefault(resource.configuration.train, [])
            names.append(resource.name)
            names.sort(key=lambda name: self.resources[name].size)
