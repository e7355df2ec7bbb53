import signal
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated

import typer

from basepoint.streaming.broker import LOOPBACK, LocalBroker, free_port
from basepoint.streaming.kafka import KafkaLog
from basepoint_cli.cluster import Cluster
from basepoint_cli.options import TokensOption
from basepoint_cli.wiring import SERVICES


def command(
    port: Annotated[int, typer.Option(min=1, max=65535, help="Kafka's port, on loopback.")] = 9092,
    data: Annotated[Path, typer.Option(metavar="DIR", help="Where topics and logs are kept.")] = Path(
        ".basepoint"
    ),
    console_port: Annotated[
        int, typer.Option(min=1, max=65535, help="Or any free one, if it is in use.")
    ] = 8080,
    tokens: TokensOption = None,
) -> None:
    """Start a local Kafka and every service, each as its own process. Ctrl-C stops them all."""
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    broker = LocalBroker(data / "kafka", port)
    cluster = Cluster(broker.address, data / "logs")
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        stack.callback(broker.stop)
        stack.callback(cluster.stop)
        stack.callback(signal.signal, signal.SIGINT, signal.SIG_IGN)  # A second Ctrl-C would leave strays.
        print(f"Starting Kafka in {data}. The first start ever also fetches it, 43 MB.", flush=True)
        broker.start()
        KafkaLog(broker.address, create=True).close()
        print(f"Starting {', '.join(SERVICES)} and the console.", flush=True)
        for service in SERVICES:
            cluster.add(service)
        console_port = free_port(console_port)
        cluster.add("console", *(("--tokens", str(tokens)) if tokens else ()), port=console_port)
        cluster.await_ready()
        print(f"Ready: Kafka at {broker.address}, console at http://{LOOPBACK}:{console_port}", flush=True)
        for name, member in cluster.members.items():
            pid = member.process.pid if member.process else ""
            print(f"  {name:<13} pid {pid:<8} http://{LOOPBACK}:{member.port}/metrics", flush=True)
        print(f"Try: basepoint simulate tiny --day 2011-08-03 --broker {broker.address}", flush=True)
        while True:
            time.sleep(0.2)
            if broker.process and broker.process.poll() is not None:
                print("Kafka ended; starting it again.", file=sys.stderr, flush=True)
                broker.start()
            for name in cluster.restart_ended():
                print(
                    f"{name} ended; started again. See {cluster.logs / name}.log", file=sys.stderr, flush=True
                )
    print("Stopped.")
