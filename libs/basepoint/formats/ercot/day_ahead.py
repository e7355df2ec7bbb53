"""ERCOT's 60-day DAM disclosure and COP snapshot, read as the submissions that they record."""

from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Any

from basepoint.formats.draft import Draft, Owner
from basepoint.formats.ercot.columns import curve_in, figure, layout, optional_figure, with_hours
from basepoint.formats.table import Layout, Row
from basepoint.market.calendar import HOUR, day_of, day_start

Item = dict[str, Any]
Reader = Callable[[Row, datetime, Owner], Iterator[Item]]

_BLOCKS = {"C": "curve", "V": "variable", "F": "fixed"}
_PRICES = {
    "REGUP": "reg_up", "REGDOWN": "reg_down", "RRS": "responsive", "RRSPFR": "responsive",
    "ONLINE NONSPIN": "non_spin", "OFFLINE NONSPIN": "offline_non_spin",
}  # fmt: skip
_HELD = {
    "Reg Up": "reg_up",
    "Reg Down": "reg_down",
    "RRS": "responsive",
    "RRSPFR": "responsive",
    "NSPIN": "non_spin",
}


def read_disclosed(rows: Iterator[Row], reader: Reader, owner: Owner) -> list[Draft]:
    """A file has a row for each hour, so like rows of a multi-hour block are joined again."""
    drafts: list[Draft] = []
    blocks: dict[tuple[str, datetime], Item] = {}
    for row, hour in with_hours(rows):
        for item in reader(row, hour, owner):
            terms = repr(item)
            if not (block := blocks.pop((terms, hour), None)):
                block = item | {"start": hour}
                drafts.append(Draft(block, row.place, item.get("resource") or item["qse"]))
            block["end"] = hour + HOUR
            if item.get("multi_hour") and day_of(hour + HOUR) == day_of(hour):
                blocks[terms, hour + HOUR] = block
    return drafts


def _block(row: Row, column: str) -> str:
    if (mark := row.name(column).upper()) not in _BLOCKS:
        raise row.fault(f"{column} {mark!r} is not C, V or F")
    return _BLOCKS[mark]


def _cop(row: Row, *_: object) -> Iterator[Item]:
    held = {service: mw for column, service in _HELD.items() if (mw := optional_figure(row, column))}
    limits = {"lsl": figure(row, "Low Sustained Limit"), "hsl": figure(row, "High Sustained Limit")}
    status = row.name("Status").upper()
    yield {"type": "cop", "resource": row.name("Resource Name"), "status": status, "reserves": held} | limits


def _position(kind: str, prefix: str) -> Reader:
    def read(row: Row, *_: object) -> Iterator[Item]:
        yield {
            "type": kind,
            "qse": row.name("QSE"),
            "id": f"{row.name(f'{prefix} ID')}:{row.name('Settlement Point')}",
            "point": row.name("Settlement Point"),
            "curve": curve_in(row, f"{prefix} MW", f"{prefix} Price"),
            "block": _block(row, "Block/Curve indicator"),
            "multi_hour": row.flag("Multi-Hour Block Indicator"),
        }

    return read


def _as_offers(row: Row, hour: datetime, owner: Owner) -> Iterator[Item]:
    resource = row.name("Resource Name")
    for n in range(1, 6):
        prices = {
            p: price
            for c, p in _PRICES.items()
            if (price := optional_figure(row, f"PRICE{n} {c}")) is not None
        }
        if prices and (mw := optional_figure(row, f"QUANTITY MW{n}")):
            yield {
                "type": "as_offer",
                "qse": row.text("QSE") or owner(resource, row.place),
                "id": f"{resource}.{n}",
                "resource": resource,
                "mw": mw,
                "prices": prices,
                "block": _block(row, f"BLOCK INDICATOR{n}"),
                "multi_hour": row.flag("Multi-Hour Block Flag"),
                "expires": day_start(day_of(hour)),
            }


def _supply(row: Row, *_: object) -> Iterator[Item]:
    if curve := curve_in(row, "QSE submitted Curve-MW", "QSE submitted Curve-Price"):
        item: Item = {"type": "energy_offer_curve", "resource": row.name("Resource Name"), "curve": curve}
        if row.text("Min Gen Cost"):
            starts = {"hot": "Start Up Hot", "intermediate": "Start Up Inter", "cold": "Start Up Cold"}
            item["startup"] = {warmth: figure(row, column) for warmth, column in starts.items()}
            item |= {"type": "three_part_offer", "min_energy": figure(row, "Min Gen Cost")}
        yield item


_HOURLY = ("Delivery Date", "Hour Ending")
READERS: list[tuple[Layout, Reader]] = [
    (
        layout(
            "a COP snapshot",
            *_HOURLY,
            "Resource Name",
            "Status",
            "High Sustained Limit",
            "Low Sustained Limit",
        ),
        _cop,
    ),
    (
        layout("DAM Energy Bids", *_HOURLY, "QSE", "Energy Only Bid MW1"),
        _position("energy_bid", "Energy Only Bid"),
    ),
    (
        layout("DAM Energy-Only Offers", *_HOURLY, "QSE", "Energy Only Offer MW1"),
        _position("energy_only_offer", "Energy Only Offer"),
    ),
    (layout("DAM Ancillary Service Offers", *_HOURLY, "Resource Name", "QUANTITY MW1"), _as_offers),
    (layout("DAM Generation Resource data", *_HOURLY, "Resource Name", "QSE submitted Curve-MW1"), _supply),
]
