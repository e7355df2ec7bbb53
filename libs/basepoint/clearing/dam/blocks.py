"""What offers and bids have in common: the hours that they span, and blocks that cannot set a price."""

from collections.abc import Sequence
from datetime import datetime

from basepoint.clearing.program import Kind
from basepoint.events.dam import BlockMark, MarkedBlock
from basepoint.market.offers import AsOffer, EnergyBid, EnergyOnlyOffer, MarketOffer, PtpBid

_CENT = 0.0051
_MW = 5e-4


def lots(offer: MarketOffer, hours: Sequence[datetime]) -> list[list[int]]:
    """The groups of hours that clear as one: all of a time block's, or else each alone."""
    covered = [t for t, hour in enumerate(hours) if offer.covers(hour)]
    return [covered] if offer.multi_hour and covered else [[t] for t in covered]


def kind_of(lot: Sequence[int], fixed: bool) -> Kind:
    return Kind.BINARY if fixed else Kind.BLOCK if len(lot) > 1 else Kind.SHARED


def mark(
    offer: AsOffer | EnergyOnlyOffer | EnergyBid | PtpBid,
    start: datetime,
    cleared: float,
    unfilled: float,
    last_margin: float,
    next_margin: float,
) -> list[MarkedBlock]:
    """Marks a block that disagrees with its price. Margins are its mean gain on its last MW and its next."""
    found: BlockMark
    if cleared > _MW and last_margin < -_CENT:
        found = "cleared_against_price"
    elif unfilled > _MW and next_margin > _CENT:
        found = "unfilled_in_the_money"
    else:
        return []
    return [MarkedBlock(of=offer.type, qse=offer.qse, id=offer.id, start=start, mark=found)]
