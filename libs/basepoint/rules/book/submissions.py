"""What QSEs have submitted and not replaced or cancelled."""

from datetime import datetime, timedelta
from typing import Any, TypeVar

from basepoint.market import offers
from basepoint.market.base import OPERATOR
from basepoint.market.resources import Service
from basepoint.rules.book.tables import Entry, Stamp, Table

AnyOffer = TypeVar("AnyOffer", bound=offers.Offer)
TradeKey = tuple[str, str, str, str | None]


def unexpired(offer: AnyOffer | None, now: datetime) -> AnyOffer | None:
    return offer if offer and (offer.expires is None or now < offer.expires) else None


class Submissions:
    """Tables keyed by Resource, or for the DAM's offers and bids by QSE and id."""

    def __init__(self, sced_step: timedelta) -> None:
        self.three_part = Table[str, offers.ThreePartOffer]()
        self.curves = Table[str, offers.ThreePartOffer | offers.EnergyOfferCurve]()
        self.schedules = Table[str, offers.OutputSchedule](sced_step)
        self.incremental = Table[str, offers.IncDecOffer]()
        self.decremental = Table[str, offers.IncDecOffer]()
        self.cops = Table[str, offers.Cop]()
        self.as_offers = Table[tuple[str, str], offers.AsOffer]()
        self.energy_offers = Table[tuple[str, str], offers.EnergyOnlyOffer]()
        self.energy_bids = Table[tuple[str, str], offers.EnergyBid]()
        self.ptp_bids = Table[tuple[str, str], offers.PtpBid]()
        self.self_arranged = Table[tuple[str, Service], offers.SelfArranged]()
        self._trade_reports = Table[tuple[TradeKey, str], offers.Trade]()

    def file(self, item: object, sender: str, stamp: Stamp) -> None:
        """Files a submission, and passes over anything else."""
        match item:
            case offers.ThreePartOffer():
                self.three_part.put(item.resource, item, stamp)
                self.curves.put(item.resource, item, stamp)
            case offers.IncDecOffer():
                if item.incremental:
                    self.incremental.put(item.resource, item, stamp)
                if item.decremental:
                    self.decremental.put(item.resource, item, stamp)
            case offers.EnergyOfferCurve() | offers.OutputSchedule() | offers.Cop():
                self.tables(item.type)[0].put(item.resource, item, stamp)
            case offers.AsOffer() | offers.EnergyOnlyOffer() | offers.EnergyBid() | offers.PtpBid():
                self.tables(item.type)[0].put((item.qse, item.id), item, stamp)
            case offers.SelfArranged():
                self.self_arranged.put((item.qse, item.service), item, stamp)
            case offers.Trade():
                for side in (item.buyer, item.seller) if sender == OPERATOR else (sender,):
                    self._trade_reports.put((_trade_key(item), side), item, stamp)
            case offers.Cancellation():
                for table in self.tables(item.of):
                    table.remove(item.resource or (item.qse, item.id), item)

    def tables(self, kind: str) -> list[Table[Any, Any]]:
        """Where submissions of one type are filed."""
        by_kind: dict[str, list[Table[Any, Any]]] = {
            "three_part_offer": [self.three_part, self.curves],
            "energy_offer_curve": [self.curves],
            "output_schedule": [self.schedules],
            "inc_dec_offer": [self.incremental, self.decremental],
            "cop": [self.cops],
            "as_offer": [self.as_offers],
            "energy_only_offer": [self.energy_offers],
            "energy_bid": [self.energy_bids],
            "ptp_bid": [self.ptp_bids],
        }
        return by_kind[kind]

    def trades(self, hour: datetime) -> list[Entry[offers.Trade]]:
        """An hour's confirmed trades, each with the stamp of the report that confirmed it."""
        reports = self._trade_reports.at(hour)
        confirmed = []
        for (key, side), bought in reports.items():
            sold = reports.get((key, bought.item.seller))
            if side == bought.item.buyer and sold and sold.item.mw == bought.item.mw:
                confirmed.append(max(bought, sold, key=lambda entry: entry.stamp.number))
        return confirmed

    def forget(self, before: datetime) -> None:
        for table in vars(self).values():
            table.forget(before)


def _trade_key(trade: offers.Trade) -> TradeKey:
    return trade.product, trade.buyer, trade.seller, trade.point
