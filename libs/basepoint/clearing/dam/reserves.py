"""Ancillary Service Offers, and the need for each service (4.4.7.2.1, 4.5.1(4)(c)(iii) and (4)(d))."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from basepoint.clearing.dam.blocks import kind_of, lots, mark
from basepoint.clearing.program import Kind, Program, Terms, value
from basepoint.events.dam import AsAward, MarkedBlock, ReserveHour, ReserveSnapshot
from basepoint.grid.model import Vector
from basepoint.market.base import cents, kilowatts
from basepoint.market.offers import AsOffer, Product, service_of
from basepoint.market.resources import SERVICES, Service

_SHORTFALL_OVER_SWCAP = 100
"""A shortfall costs this many times SWCAP, so none is left while any offer could fill it."""


@dataclass(frozen=True)
class Lot:
    offer: AsOffer
    hours: list[int]
    sets_price: bool
    """Only a Load Resource's block may not (4.5.1(4)(c)(iii)(C))."""
    awards: dict[Product, tuple[int, float]]
    """For each product, a variable and the MW that one unit of it stands for."""


class Reserves:
    def __init__(self, program: Program, snapshot: ReserveSnapshot, swcap: float) -> None:
        self._program, self._snapshot, self._hours = program, snapshot, snapshot.run.hours
        units = {unit.resource.name: unit for unit in snapshot.units}
        self._lots: list[Lot] = []
        self.by_resource: defaultdict[tuple[str, int], list[Lot]] = defaultdict(list)
        for offer in snapshot.as_offers:
            for hours in lots(offer, self._hours) if offer.resource in units else ():
                self._lots.append(lot := self._add_lot(offer, hours, units[offer.resource].resource.is_load))
                for t in hours:
                    self.by_resource[offer.resource, t].append(lot)
        self._supply: defaultdict[tuple[Service, int], Terms] = defaultdict(list)
        from_load: defaultdict[int, Terms] = defaultdict(list)
        for lot in self._lots:
            for t in lot.hours:
                for product, term in lot.awards.items():
                    self._supply[service_of(product), t].append(term)
                    if product == "responsive" and units[lot.offer.resource].resource.is_load:
                        from_load[t].append(term)
        for t, terms in from_load.items():
            program.row(terms, upper=snapshot.needs[t].load_resource_limit)
        self._rows: dict[tuple[Service, int], int] = {}
        for t, need in enumerate(snapshot.needs):
            for service in SERVICES:
                mw = need.mw.get(service, 0.0)
                # Fixed for pricing, so a shortfall lowers the need and never sets the price (4.5.2).
                short = program.variable(mw, _SHORTFALL_OVER_SWCAP * swcap, Kind.BLOCK, offer=False)
                self._rows[service, t] = program.row(
                    [*self._supply[service, t], (short, 1.0)], mw, priced=True
                )

    def awards(self, x: Vector) -> tuple[AsAward, ...]:
        return tuple(
            AsAward(
                qse=lot.offer.qse, id=lot.offer.id, resource=lot.offer.resource, product=product,
                hour=self._hours[t], mw=mw,
            )
            for lot in self._lots
            for product, term in lot.awards.items()
            if (mw := kilowatts(value([term], x)))
            for t in lot.hours
        )  # fmt: skip

    def hour(self, t: int, x: Vector, duals: Vector | None) -> ReserveHour:
        """The MCPC is the need's Shadow Price. Where there is none, it is the preceding day's (4.5.1(10))."""
        need = self._snapshot.needs[t]
        procured = {service: kilowatts(value(self._supply[service, t], x)) for service in SERVICES}
        shortfall = {s: kilowatts(need.mw.get(s, 0.0) - mw) for s, mw in procured.items()}
        unpriced = [s for s in SERVICES if duals is None or (shortfall[s] > 0 and not procured[s])]
        mcpc = {
            s: need.previous_mcpc[s] if s in unpriced or duals is None else cents(duals[self._rows[s, t]])
            for s in SERVICES
            if s not in unpriced or s in need.previous_mcpc
        }
        return ReserveHour(
            mcpc=mcpc,
            mcpc_carried=tuple(s for s in unpriced if s in mcpc),
            procured={s: mw for s, mw in procured.items() if mw},
            shortfall={s: mw for s, mw in shortfall.items() if mw > 0.002},
        )

    def marks(self, x: Vector, hours: Sequence[ReserveHour]) -> list[MarkedBlock]:
        marked = []
        for lot in self._lots:
            if not lot.sets_price:
                margins = {
                    product: fmean(hours[t].mcpc.get(service_of(product), price) for t in lot.hours) - price
                    for product, price in lot.offer.prices.items()
                }
                sold = {product: value([term], x) for product, term in lot.awards.items()}
                last = min((margins[product] for product, mw in sold.items() if mw > 5e-4), default=0.0)
                mw, start = sum(sold.values()), self._hours[lot.hours[0]]
                marked += mark(lot.offer, start, mw, lot.offer.mw - mw, last, max(margins.values()))
        return marked

    def _add_lot(self, offer: AsOffer, hours: list[int], is_load: bool) -> Lot:
        fixed = offer.block == "fixed"
        size = offer.mw if fixed else 1.0
        kind = kind_of(hours, fixed) if is_load or fixed else Kind.SHARED
        awards = {}
        for product, price in offer.prices.items():
            wanted = any(self._snapshot.needs[t].mw.get(service_of(product)) for t in hours)
            upper = offer.mw / size if wanted else 0.0
            awards[product] = self._program.variable(upper, price * size * len(hours), kind), size
        if len(awards) > 1:  # A MW of the same capacity serves one service.
            self._program.row(awards.values(), upper=offer.mw)
        return Lot(offer, hours, kind == Kind.SHARED, awards)
