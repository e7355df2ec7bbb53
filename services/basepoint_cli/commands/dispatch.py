import json
from math import inf
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from basepoint.clearing.dispatch import Imbalance, Supply, dispatch
from basepoint.clearing.transmission import Security
from basepoint.errors import BadInput
from basepoint.formats.matpower import read_case
from basepoint.formats.output import write_csv
from basepoint.formats.table import read_table
from basepoint.grid.model import Grid
from basepoint.market.base import kilowatts
from basepoint.market.network import Network

_IMBALANCE_PRICE = 100_000.0
"""$/MWh. So far above any overload's price that load goes unserved only for want of generation."""


def command(
    case: Annotated[Path, typer.Argument(metavar="CASE.m", help="A MATPOWER case.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write the results.")],
    outages: Annotated[
        str | None, typer.Option(metavar="all|FILE", help="Every branch, or those in a `branch_row` column.")
    ] = None,
    linear: Annotated[bool, typer.Option("--linear", help="Drop the quadratic cost terms.")] = False,
    penalty: Annotated[float, typer.Option(min=0.01, max=1e7, help="$/MW for an overload.")] = 5000.0,
) -> None:
    """Dispatch a MATPOWER case once, and write its LMPs, base points and constraints."""
    data = read_case(case, linear=linear)
    grid = Grid(_secured(data.network, outages))
    load = np.array(data.load)
    if stranded := [
        bus.name for bus, mw in zip(data.network.buses, load * ~grid.energized, strict=True) if mw
    ]:
        raise BadInput(f"{case}: bus {stranded[0]} has load but is cut off from the largest island")
    units = [g for g in data.generators if g.in_service and grid.energized[grid.bus_index[g.bus]]]
    supplies = [Supply(grid.bus_index[g.bus], g.curve, g.low, g.high) for g in units]
    scarce = max(_IMBALANCE_PRICE, 20 * penalty)
    result = dispatch(
        supplies, load, Security(grid, penalty, lambda _: penalty), Imbalance([(inf, scarce)], scarce)
    )

    write_csv(out / "lmp.csv", ("bus", "lmp"), zip(grid.bus_index, result.lmp.round(6).tolist(), strict=True))
    write_csv(
        out / "base_points.csv",
        ("generator", "bus", "mw"),
        ((g.row, g.bus, kilowatts(mw)) for g, mw in zip(units, result.output, strict=True)),
    )
    write_csv(
        out / "constraints.csv",
        ("branch_row", "outage_row", "limit", "flow", "shadow_price", "violation"),
        ((b.element, b.outage, b.limit, b.flow, b.shadow_price, b.violation) for b in result.binding),
    )
    objective = result.objective + sum(g.cost_at_low for g in units)
    summary = {
        "objective": round(objective, 4),
        "system_lambda": round(result.system_lambda, 6),
        "shortage_mw": kilowatts(result.shortage),
        "surplus_mw": kilowatts(result.surplus),
        "outages": len(grid.outages.secured),
        "outages_skipped": [int(grid.branches[n].name) for n in grid.outages.splitting],
    }
    (out / "summary.json").write_text(json.dumps(summary, indent=2) + "\n")
    print(
        f"${objective:,.2f}/h, LMPs ${result.lmp.min():,.2f} to ${result.lmp.max():,.2f}, "
        f"{len(result.binding)} binding limits, {len(grid.outages.secured):,} outages "
        f"({len(grid.outages.splitting):,} more would split the grid). Written to {out}."
    )
    if gap := kilowatts(result.shortage - result.surplus):
        print(f"Generation is {abs(gap):,} MW {'short of' if gap > 0 else 'over'} the load.")


def _secured(network: Network, outages: str | None) -> Network:
    if outages == "all":
        return network
    rows = set()
    for row in read_table(Path(outages), ["branch_row"]) if outages else ():
        number = row.integer("branch_row")
        if not 1 <= number <= len(network.branches):
            raise row.fault(
                f"the case has no branch row {number}; they run from 1 to {len(network.branches)}"
            )
        rows.add(str(number))
    branches = tuple(b.model_copy(update={"contingency": b.name in rows}) for b in network.branches)
    return network.model_copy(update={"branches": branches})
