"""The 60-day SCED disclosure of Generation Resources, in its 2014, 2023 and 2026 layouts."""

from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from basepoint.formats.ercot.columns import FLAG, curve_in, figure, layout, optional_figure
from basepoint.formats.table import Row, read_layouts
from basepoint.market.curve import Curve

_LAYOUT = layout(
    "ERCOT's 60-day SCED Generation Resource data",
    *("SCED Time Stamp", "Resource Name", "Resource Type", "HSL", "LSL", "Submitted TPO-MW1"),
)
_INTERMITTENT = {"WIND", "PVGR", "SOLAR"}


class Disclosed(NamedTuple):
    time: datetime
    resource: str
    intermittent: bool
    status: str
    lsl: float
    hsl: float
    offer: Curve
    schedule: float | None
    output: float
    row: Row

    def ercot_curve(self) -> Curve:
        """The curve that ERCOT's own Step 1 used."""
        if not self.row.has("SCED1 Curve-MW1"):
            raise self.row.fault("there are no SCED1 Curve columns to compare with")
        return curve_in(self.row, "SCED1 Curve-MW", "SCED1 Curve-Price")


def read_disclosure(path: Path) -> Iterator[Disclosed]:
    for row in read_layouts(path, [_LAYOUT]):
        offer = curve_in(row, "Submitted TPO-MW", "Submitted TPO-Price")
        if any(b[0] < a[0] or b[1] < a[1] for a, b in pairwise(offer)):
            raise row.fault("the submitted curve falls; MW and price may only rise (4.4.9.3.1)")
        hsl = figure(row, "HSL")
        yield Disclosed(
            time=row.instant("SCED Time Stamp", row.flag(FLAG)),
            resource=row.name("Resource Name"),
            intermittent=row.name("Resource Type").upper() in _INTERMITTENT,
            status=row.text("Telemetered Resource Status").upper(),
            lsl=figure(row, "LSL"),
            hsl=hsl,
            offer=offer,
            schedule=optional_figure(row, "Output Schedule"),
            output=optional_figure(row, "Telemetered Net Output") or 0.0,
            row=row,
        )
