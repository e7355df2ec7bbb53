import threading
from contextlib import suppress
from typing import Annotated

import typer

from basepoint.streaming.clock import run_clock
from basepoint_cli.options import MarketOption, SpeedOption, open_market
from basepoint_cli.web import clock_start


def command(
    broker: Annotated[
        str, typer.Option(metavar="HOST:PORT", envvar="BASEPOINT_BROKER", help="A Kafka broker.")
    ],
    market: MarketOption = None,
    speed: SpeedOption = None,
) -> None:
    """Drive a live market on Kafka by the real time. For an embedded log, use `console --live`."""
    with open_market(None, broker, market) as (log, name), suppress(KeyboardInterrupt):
        rehearsal = clock_start(log, name, speed)
        print(f"Driving {name}. Ctrl-C stops its clock.", flush=True)
        run_clock(log, name, threading.Event(), rehearsal=rehearsal)
