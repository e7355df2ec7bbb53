import os
from typing import Annotated

import typer

from basepoint.errors import BadInput
from basepoint.streaming.kafka import KafkaLog
from basepoint.streaming.monitoring import Monitor, log_as_json
from basepoint_cli import wiring
from basepoint_cli.options import HostOption, TokensOption

_NAMES = (*wiring.SERVICES, "console")


def command(
    service: Annotated[str, typer.Argument(metavar="SERVICE", help=f"One of {', '.join(_NAMES)}.")],
    broker: Annotated[
        str, typer.Option(metavar="HOST:PORT", envvar="BASEPOINT_BROKER", help="A Kafka broker.")
    ],
    port: Annotated[
        int | None,
        typer.Option(min=1, max=65535, help="For /healthz, /readyz and /metrics, and the console."),
    ] = None,
    host: HostOption = "127.0.0.1",
    tokens: TokensOption = None,
) -> None:
    """Run one service on Kafka. More processes of a service share its markets."""
    name = service.replace("-", "_")
    if name not in _NAMES:
        raise BadInput(f"{service}: no such service; give one of {', '.join(_NAMES)}")
    log_as_json()
    log = KafkaLog(broker, create=True)
    if name == "console":
        from basepoint_cli.web import Launch, serve_console

        serve_console(log, Launch(None, broker, host, port or 8080, tokens))
        return
    from basepoint.streaming import faust_app

    monitor = Monitor()
    if port:
        monitor.serve(host, port)
    if name in ("dam", "ruc") and hasattr(os, "nice"):
        os.nice(10)  # On a shared machine, a long solve gives way to the five-minute cycle.
    faust_app.run(wiring.service(name), log, monitor)
