"""What COPs and RUC's instructions ask of a machine in an hour: a unit, or a train in one configuration."""

from collections.abc import Container
from dataclasses import dataclass
from datetime import datetime

from basepoint.market.offers import Cop, is_available, is_online
from basepoint.market.resources import Resource
from basepoint.rules.book.registry import Registry
from basepoint.rules.book.step import Commitment
from basepoint.rules.book.tables import Table


@dataclass(frozen=True)
class Duty:
    """One machine's hour. Where several configurations qualify, each field names the largest."""

    shown: tuple[Resource, ...]
    """On line by their COPs and not committed by a RUC, from the smallest up."""
    committed: Resource | None
    """By a RUC, and not since put out of service."""
    decommitment: Commitment | None
    """That of any configuration takes the whole train off line."""

    @property
    def planned(self) -> Resource | None:
        """What the QSE would run for itself if it were not decommitted."""
        return self.shown[-1] if self.shown else None

    @property
    def own(self) -> Resource | None:
        """Self-committed, even if a RUC has moved the train up from it."""
        return None if self.decommitment else self.planned

    @property
    def running(self) -> Resource | None:
        """The larger of what the QSE and RUC have committed."""
        if self.own and self.committed:
            return max(self.own, self.committed, key=lambda each: each.size)
        return self.own or self.committed

    @property
    def by_ruc(self) -> bool:
        return self.committed is not None and self.running is self.committed


@dataclass(frozen=True)
class Duties:
    registry: Registry
    cops: Table[str, Cop]
    commitments: Table[str, Commitment]
    cut_off: Container[str]
    """The Settlement Points that are not on the main grid."""

    def of(self, resource: Resource, hour: datetime) -> Duty:
        shown, committed, decommitment = [], None, None
        for each in self.registry.machine(resource):
            cop, order = self.cops.get(each.name, hour), self.commitments.get(each.name, hour)
            if order and order.action == "commit":
                committed = committed if self.is_out(each, hour) else each
                continue
            decommitment = order or decommitment
            if cop and is_online(cop.status):
                shown.append(each)
        return Duty(tuple(shown), committed, decommitment)

    def is_out(self, resource: Resource, hour: datetime) -> bool:
        """By its COP, neither on line nor free to be started."""
        cop = self.cops.get(resource.name, hour)
        return cop is not None and not is_online(cop.status) and not is_available(cop.status)
