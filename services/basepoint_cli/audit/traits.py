"""What a run must show before a correction can claim that its result has changed."""

from collections.abc import Iterator
from typing import Literal

from basepoint.events.dam import DamSnapshot, ReserveSnapshot
from basepoint.events.ruc import RucResult, RucSnapshot
from basepoint.events.runs import Snapshot
from basepoint.market.calendar import HOUR, floor
from basepoint.market.islands import main_grid
from basepoint.market.network import Network

Trait = Literal["island", "train", "reserve block", "minimum run", "late", "surplus"]


def traits_of(snapshot: Snapshot, network: Network, result: object) -> Iterator[Trait]:
    if len(main_grid(network)) < len(network.buses):
        yield "island"
    if isinstance(snapshot, ReserveSnapshot | RucSnapshot) and any(
        unit.resource.configuration for unit in snapshot.units
    ):
        yield "train"
    if isinstance(snapshot, ReserveSnapshot) and any(offer.multi_hour for offer in snapshot.as_offers):
        yield "reserve block"
    if isinstance(snapshot, DamSnapshot) and any(
        unit.initial.online and unit.initial.hours < unit.resource.min_up_hours for unit in snapshot.units
    ):
        yield "minimum run"
    if snapshot.run.kind == "HRUC" and snapshot.run.time != floor(snapshot.run.time, HOUR):
        yield "late"
    if isinstance(result, RucResult) and any(hour.surplus_mw for hour in result.hours):
        yield "surplus"
