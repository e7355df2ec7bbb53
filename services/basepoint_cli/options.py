"""Options that several commands share, and the log that they name."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from basepoint.errors import BadInput

if TYPE_CHECKING:
    from basepoint.streaming.log import Log


def parse_day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text} is not a date; write it as YYYY-MM-DD") from None


LogOption = Annotated[Path | None, typer.Option("--log", metavar="FILE", help="An embedded log.")]
BrokerOption = Annotated[str | None, typer.Option("--broker", metavar="HOST:PORT", help="A Kafka broker.")]
MarketOption = Annotated[
    str | None, typer.Option("--market", metavar="NAME", help="The market, where the log holds several.")
]
RulesOption = Annotated[
    str, typer.Option("--rules", metavar="RULEBOOK", help="A shipped rulebook's name, or a TOML file.")
]
DayOption = Annotated[
    date | None, typer.Option("--day", parser=parse_day, metavar="YYYY-MM-DD", help="An Operating Day.")
]


def connect(file: Path | None, broker: str | None, *, create: bool = False, durable: bool = False) -> "Log":
    if file and not broker:
        from basepoint.streaming.embedded import SqliteLog

        return SqliteLog(file, create=create, durable=durable)
    if broker and not file:
        from basepoint.streaming.kafka import KafkaLog

        return KafkaLog(broker)
    raise BadInput("give either --log FILE or --broker HOST:PORT")


@contextmanager
def open_market(file: Path | None, broker: str | None, market: str | None) -> Iterator[tuple["Log", str]]:
    """An existing market: the one named, or the only one."""
    with closing(connect(file, broker)) as log:
        held = log.markets()
        if not held:
            raise BadInput(f"{file or broker} holds no market")
        if market is None and len(held) > 1:
            raise BadInput(f"{file or broker} holds several markets; give --market, one of {', '.join(held)}")
        if market is not None and market not in held:
            raise BadInput(f"{file or broker} holds no market {market}, only {', '.join(held)}")
        yield log, market or held[0]
