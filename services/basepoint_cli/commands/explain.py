import textwrap
from datetime import date
from typing import Annotated

import typer

from basepoint.errors import BadInput
from basepoint.market.calendar import INTERVAL, hour_start
from basepoint.market.determinants import SPECS, Key
from basepoint.reports.explain import Explainer, LmpExplanation, explain_lmp
from basepoint.reports.ledger import Statements
from basepoint.reports.results import sced_results
from basepoint.rules.settlement.explain import Explanation
from basepoint.streaming.finder import Finder
from basepoint.streaming.log import Log
from basepoint_cli.options import BrokerOption, DayOption, LogOption, MarketOption, open_market
from basepoint_cli.screens import console, dollars, table

Column = Annotated[str | None, typer.Option(metavar="NAME", help="Narrows the choice of line.")]
_WIDTH = 120


def command(
    name: Annotated[
        str, typer.Argument(metavar="CHARGE|LMP", help="A charge type, such as RUCCBAMT, or LMP.")
    ],
    log: LogOption = None,
    broker: BrokerOption = None,
    market: MarketOption = None,
    day: DayOption = None,
    hour: Annotated[int | None, typer.Option(min=1, max=24, help="The hour ending.")] = None,
    repeated: Annotated[
        bool, typer.Option("--repeated", help="The second hour ending 2 of the autumn day.")
    ] = False,
    interval: Annotated[int | None, typer.Option(min=1, max=4, help="The Settlement Interval.")] = None,
    qse: Column = None,
    resource: Column = None,
    point: Annotated[
        str | None, typer.Option(metavar="NAME", help="A Settlement Point; for an LMP, or a bus.")
    ] = None,
    sink: Column = None,
    run: Annotated[
        str | None, typer.Option(metavar="NAME", help="A RUC run; for an LMP, a SCED run.")
    ] = None,
    version: Annotated[int | None, typer.Option(min=1, help="An earlier version of the statement.")] = None,
    depth: Annotated[int | None, typer.Option(min=0, help="Show only this many levels of inputs.")] = None,
) -> None:
    """Show how one statement line, or one LMP, came about."""
    name = name.upper()
    with open_market(log, broker, market) as (source, market):
        find = Finder(source, market)
        statements = Statements(source, market, find)
        day = statements.only_day(day)
        if name == "LMP":
            _lmps(source, market, day, point, run, (hour, repeated, interval))
            return
        if name not in SPECS or not SPECS[name].statement:
            charges = ", ".join(each for each, spec in SPECS.items() if spec.statement)
            raise BadInput(f"{name} is not a charge type; give LMP or one of {charges}")
        if version and not qse:
            raise BadInput("--version needs --qse, since each QSE's statement has versions of its own")
        ledger = statements.ledger(day, qse, version)
        wanted = (name, day, hour, repeated if hour else None, interval, qse, resource, point, sink, run)
        terms = ledger.settlement.terms()
        fitting = [
            key for key in terms if all(want in (None, have) for want, have in zip(wanted, key, strict=True))
        ]
        fitting = [key for key in fitting if terms[key].value != 0] or fitting
        _print(Explainer(find).line(ledger, _the_one(name, fitting)), depth)
        print(f"\nRulebook: {ledger.rules.name}")


def _the_one(name: str, fitting: list[Key]) -> Key:
    if not fitting:
        raise BadInput(f"no {name} line fits; leave out an option to see which there are")
    if len(fitting) > 1:
        differ = [f"--{field}" for n, field in enumerate(Key._fields) if len({key[n] for key in fitting}) > 1]
        some = "".join(f"\n  {key}" for key in fitting[:12])
        raise BadInput(f"{len(fitting):,} lines fit; choose one with {', '.join(differ)}. They begin:{some}")
    return fitting[0]


def _print(line: Explanation, depth: int | None) -> None:
    """The working first, and then the inputs, which are many, in the order of the statement."""
    inputs: list[Explanation] = []
    _print_working(line, "", depth, inputs)
    if inputs:
        print("\nInputs")
    for node in sorted(inputs, key=lambda node: node.key):
        details = [node.working, node.note, f"from {', '.join(node.sources)}" * bool(node.sources)]
        _print_figure(node, "  ", ["; ".join(each for each in details if each)])


def _print_working(node: Explanation, indent: str, depth: int | None, inputs: list[Explanation]) -> None:
    if not node.formula:
        inputs.append(node)
        return
    _print_figure(
        node, indent, [*(f"= {text}" for text in dict.fromkeys((node.formula, node.working))), node.note]
    )
    for each in node.inputs if depth != 0 else ():
        _print_working(each, f"{indent}  ", None if depth is None else depth - 1, inputs)


def _print_figure(node: Explanation, indent: str, details: list[str]) -> None:
    value = {
        "$": f"${node.value}".replace("$-", "-$"),
        **dict.fromkeys(("flag", "share", "code"), node.value),
    }
    section = f" ({node.section})" if node.section else ""
    print(
        f"{indent}{node.key} = {value.get(node.unit, f'{node.value} {node.unit}')}   {node.meaning}{section}"
    )
    for detail in filter(None, details):
        print(
            textwrap.fill(
                detail,
                _WIDTH,
                initial_indent=f"{indent}    ",
                subsequent_indent=f"{indent}      ",
                break_on_hyphens=False,
            )
        )


def _lmps(
    log: Log,
    market: str,
    day: date,
    point: str | None,
    run: str | None,
    when: tuple[int | None, bool, int | None],
) -> None:
    hour, repeated, interval = when
    if not point or not (run or hour):
        raise BadInput("for an LMP give --point, and --hour with --interval or else --run")
    try:
        start = hour_start(day, hour or 1, repeated) + ((interval or 1) - 1) * INTERVAL
    except ValueError as error:
        raise BadInput(str(error)) from None
    found = [
        event
        for event, result in sced_results(log, market, day, day)
        if (result.run.name == run if run else start <= result.run.time < start + INTERVAL)
    ]
    if not found:
        raise BadInput(f"no SCED result fits; runs are named like SCED-{day:%Y%m%d}-1405")
    find = Finder(log, market)
    for event in found:
        _print_lmp(explain_lmp(event, point, find))


def _print_lmp(found: LmpExplanation) -> None:
    out = console()
    out.print(f"LMP at {found.point} in {found.run} = ${dollars(found.lmp)}/MWh (6.5.7.3)", style="bold")
    shares = [
        (
            f"{s.constraint}{'' if s.competitive else ' (non-competitive)'}",
            dollars(s.shadow_price),
            f"{s.shift_factor:.4f}",
            dollars(s.amount),
        )
        for s in found.shares
    ]
    rows = [("System lambda", "", "", dollars(found.system_lambda)), *shares]
    out.print(table(("Part", "Shadow Price>", "Shift factor>", "$/MWh>"), rows))
    for unit in found.marginal:
        proxy = f"; proxy curve ({unit.rule}), for which {unit.entity} is responsible" if unit.proxy else ""
        mitigated = f"; mitigated from ${dollars(unit.offered)}" if unit.mitigated else ""
        out.print(f"Marginal: {unit.resource} at {unit.mw:g} MW and ${dollars(unit.price)}{proxy}{mitigated}")
    out.print("\n".join([*found.notes, f"Rulebook: {found.rulebook}", ""]))
