import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from basepoint.clearing.checker.schedule import check_instance
from basepoint.clearing.commitment.instance import commit
from basepoint.errors import SolveFailed
from basepoint.formats.json_file import read_model
from basepoint.formats.output import write_csv
from basepoint.market.instance import Instance
from basepoint.market.rulebook import SolverRules
from basepoint_cli.progress import working


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE.json", help="A pglib-uc instance.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write the results.")],
    gap: Annotated[float, typer.Option(min=0, max=1, help="Stop within this share of the best cost.")] = 0.01,
    seconds: Annotated[float, typer.Option(min=1, max=1500, help="The wall-clock limit.")] = 1500,
) -> None:
    """Commit a pglib-uc instance with the engine of the DAM and RUC.

    The independent checker then goes over the schedule. The exit status is 1 if it finds a fault.
    """
    instance = read_model(file, Instance)
    limits = SolverRules(gap=gap, node_limit=1_000_000, time_limit_seconds=seconds)
    with working(f"Committing {len(instance.thermal_generators)} units over {instance.time_periods} periods"):
        try:
            found, schedule = commit(instance, limits)
        except SolveFailed as error:
            raise SolveFailed(f"{file}: {error}") from None
    faults = check_instance(instance, schedule, found.objective)
    write_csv(
        out / "schedule.csv",
        ("unit", "period", "on", "mw", "reserve"),
        (
            (name, t, int(on), mw, reserve)
            for name, unit in schedule.items()
            for t, (on, mw, reserve) in enumerate(zip(unit.on, unit.mw, unit.reserve, strict=True), 1)
        ),
    )
    figures = {
        "objective": round(found.objective, 4),
        "bound": round(found.bound, 4),
        "gap": round(found.gap, 8),
    }
    summary = figures | {"stopped": found.stopped, "faults": faults}
    (out / "summary.json").write_text(json.dumps(summary, indent=2) + "\n")
    print(
        f"${found.objective:,.2f}, within {found.gap:.3%} of the bound ${found.bound:,.2f}. Written to {out}."
    )
    if found.stopped.endswith("limit"):
        print(f"The search stopped at its {found.stopped.replace('_', ' ')}.", file=sys.stderr)
    for fault in faults:
        print(f"checker: {fault}", file=sys.stderr)
    raise typer.Exit(1 if faults else 0)
