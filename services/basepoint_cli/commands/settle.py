import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from basepoint.errors import BadInput
from basepoint.formats.determinants import HEADER, Determinants, as_row, read_determinants
from basepoint.formats.output import row_writer
from basepoint.formats.rulebook import DEFAULT, load_rulebook
from basepoint.market.determinants import Key, statement_of
from basepoint.rules.settlement import DaySettlement, settle
from basepoint.rules.settlement.explain import differences
from basepoint.rules.settlement.term import spelt
from basepoint_cli.options import RulesOption

_NAMED = 20


def command(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Determinants, and ERCOT's reports.")
    ],
    rules: RulesOption = DEFAULT,
    against: Annotated[
        Path | None, typer.Option(metavar="STATEMENT", help="List the lines that differ from this statement.")
    ] = None,
) -> None:
    """Work out charges from bill determinants, or check a statement against them.

    A line that lacks an input is left out, the input is named, and the exit status is 2.
    """
    rulebook = load_rulebook(rules)
    found = read_determinants(files)
    statement = read_determinants([against]) if against else Determinants()
    for note in found.notes:
        print(note, file=sys.stderr)
    wanted = {key.day for each in (found, statement) for key in each.values if key.qse or "TOT" in key.name}
    if not wanted:
        print(
            f"read {len(found.values):,} determinants, but no QSE has a quantity to settle", file=sys.stderr
        )
    days = list(settle({key: value for key, value in found.values.items() if key.day in wanted}, rulebook))
    days += [DaySettlement(day, rulebook) for day in sorted(wanted - {each.sheet.day for each in days})]
    if against:
        differs = _compare(days, statement, against)
    else:
        write, differs = row_writer(sys.stdout, HEADER), False
        for key, value in (line for day in days for line in day.charges().items()):
            write(as_row(key, value))
    unsettled = [line for day in days for line in day.terms().values() if line.value is None]
    _name_missing([key for day in days for key in day.missing()], len(unsettled))
    raise typer.Exit(1 if differs else 2 if unsettled else 0)


def _compare(days: Sequence[DaySettlement], statement: Determinants, path: Path) -> bool:
    charges = [key for key in statement.values if statement_of(key)]
    if not charges:
        raise BadInput(f"{path}: it holds no charges, so it is not a statement")
    qses, covered = {key.qse for key in charges}, {key.day for key in charges}
    found = [
        each for day in days if day.sheet.day in covered for each in differences(day, statement.values, qses)
    ]
    write = row_writer(sys.stdout, (*Key._fields, "ours", "theirs", "difference", "cause"))
    for each in sorted(found, key=lambda each: (each.rounding, -abs(each.amount), each.key)):
        causes = [f"{key}: ours {spelt(ours)}, theirs {spelt(theirs)}" for key, ours, theirs in each.causes]
        cause = (
            "rounding" if each.rounding else "an input is missing" if each.ours is None else "; ".join(causes)
        )
        write((*as_row(each.key, each.theirs)[:-1], each.ours, each.theirs, each.amount, cause))
    real = [each for each in found if not each.rounding]
    print(
        f"{len(real):,} of the statement's {len(charges):,} lines differ, by "
        f"${sum(each.amount for each in real):,.2f} in all; "
        f"{len(found) - len(real):,} more by a cent of rounding",
        file=sys.stderr,
    )
    return bool(real)


def _name_missing(missing: Sequence[Key], unsettled: int) -> None:
    for key in missing[:_NAMED]:
        print(f"missing: {key} on {key.day}", file=sys.stderr)
    if len(missing) > _NAMED:
        print(f"missing: {len(missing) - _NAMED:,} more", file=sys.stderr)
    if unsettled:
        print(f"{unsettled:,} lines are left out for want of these", file=sys.stderr)
