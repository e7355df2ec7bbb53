"""The Protocols as pure functions. The names listed here are the public Python API."""

from basepoint.rules.costs import fuel_price, mitigated_offer_cap, mitigated_offer_floor
from basepoint.rules.proxy import sced_curve
from basepoint.rules.sced import mitigated
from basepoint.rules.settlement import settle
from basepoint.rules.settlement.prices import average_incremental_cost

__all__ = [
    "average_incremental_cost",
    "fuel_price",
    "mitigated",
    "mitigated_offer_cap",
    "mitigated_offer_floor",
    "sced_curve",
    "settle",
]
