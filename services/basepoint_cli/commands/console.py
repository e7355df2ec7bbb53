from contextlib import closing
from typing import Annotated

import typer

from basepoint.errors import BadInput
from basepoint_cli.options import (
    BrokerOption,
    HostOption,
    LogOption,
    MarketOption,
    SpeedOption,
    TokensOption,
    connect,
    open_market,
)
from basepoint_cli.web import Launch, serve_console


def command(
    log: LogOption = None,
    broker: BrokerOption = None,
    market: MarketOption = None,
    port: Annotated[int, typer.Option(min=1, max=65535)] = 8080,
    host: HostOption = "127.0.0.1",
    tokens: TokensOption = None,
    live: Annotated[bool, typer.Option("--live", help="Drive the market by the real time as well.")] = False,
    speed: SpeedOption = None,
) -> None:
    """Serve the web console and the HTTP intake.

    It prints an address with a read-only auditor's token, which lasts until it stops.
    """
    if speed and not live:
        raise BadInput("--speed needs --live")
    if live or market:
        with open_market(log, broker, market) as (_, market):
            pass
    with closing(connect(log, broker, durable=True)) as source:
        launch = Launch(log, broker, host, port, tokens, market, live, speed, guest=True)
        serve_console(source, launch)
