import json
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from basepoint.errors import BadInput
from basepoint.events import topics
from basepoint.formats.json_file import read_model
from basepoint.market.base import Model
from basepoint_cli.audit.findings import Scope
from basepoint_cli.audit.run import audit
from basepoint_cli.options import BrokerOption, DayOption, LogOption, MarketOption, open_market, parse_day
from basepoint_cli.progress import working
from basepoint_cli.screens import console, table


class _Heads(Model):
    market: str
    heads: dict[str, tuple[int, str]]


def command(
    log: LogOption = None,
    broker: BrokerOption = None,
    market: MarketOption = None,
    day: DayOption = None,
    through: Annotated[
        date | None,
        typer.Option(parser=parse_day, metavar="YYYY-MM-DD", help="The last day of a range from --day."),
    ] = None,
    heads: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Check chain heads saved earlier.")
    ] = None,
    save_heads: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the chain heads, if clean.")
    ] = None,
) -> None:
    """Check every chain, recompute every event from the log, and check the statements.

    With --day, only that day is solved again and checked. The exit status is 1 if anything is wrong.
    """
    saved = read_model(heads, _Heads) if heads else None
    with open_market(log, broker, market or (saved.market if saved else None)) as (_, name):
        if saved and (saved.market != name or saved.heads.keys() - topics.WRITERS.keys()):
            raise BadInput(f"{heads}: these are not the heads of {name}")
    scope = Scope(day or date.min, through or day or date.max)
    if scope.first > scope.last:
        raise BadInput("--through is before --day")
    with working(f"Auditing {name}") as progress:
        report = audit(log, broker, name, scope, saved.heads if saved else None, progress)
    rows = (
        (topic, f"{seq:,}", f"{report.reproduced[topic]:,}", head)
        for topic, (seq, head) in report.heads.items()
    )
    console().print(table(("Chain", "Events>", "Reproduced>", "Head"), rows))
    for note in report.notes:
        print(f"Note: {note}")
    for _, difference in sorted(report.differences.items()):
        print(f"Differs: {difference}")
    for correction, faults in report.earlier_faults.items():
        print(f"The settlement checker finds, {correction}", *faults, sep="\n  ")
    print(report.verdict())
    for line in report.dependents:
        print(f"  resting on it: {line}")
    for finding in report.findings[1:]:
        print(f"Also: {finding}")
    if (
        scope != Scope()
        and not report.reproduced[topics.SCED_RESULTS]
        and report.clean
        and not report.verified
    ):
        raise BadInput(f"{name} has no SCED run in those days")
    if save_heads and report.clean:
        save_heads.write_text(json.dumps({"market": name, "heads": report.heads}, indent=1) + "\n")
    raise typer.Exit(0 if report.clean else 1)
