"""Latency and throughput over a real Kafka, read from the records' own time stamps."""

import asyncio
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import datetime
from itertools import pairwise
from pathlib import Path

import numpy as np
from aiokafka import AIOKafkaConsumer, TopicPartition

from basepoint.events import topics
from basepoint.events.envelope import decode, encode_input, sha256
from basepoint.formats.rulebook import load_rulebook
from basepoint.market.calendar import DAY, HOUR, day_start
from basepoint.market.offers import ThreePartOffer
from basepoint.streaming.broker import LocalBroker, end, free_port
from basepoint.streaming.chain import Cursor
from basepoint.streaming.kafka import KafkaLog
from basepoint.streaming.log import Record
from basepoint.streaming.settings import KafkaSettings
from basepoint_cli import wiring
from basepoint_cli.cluster import Cluster
from basepoint_simulator.link import Link
from basepoint_simulator.simulation import Plan, Simulation
from benchmarks.measure import HERE, Row, agree

FIRST = wiring.USUAL_DAYS["rts-gmlc"]
SPEED = 400
"""A SCED run every 0.75 s."""
SUBMISSIONS = 400


class _Enough(Exception):
    pass


def _stamped(log: KafkaLog, topic: str) -> list[tuple[float, bytes]]:
    """Each record of market `m`, with the second at which it was sent."""

    async def read() -> list[tuple[float, bytes]]:
        place, found = TopicPartition(log.topic_name(topic), log.partition_of("m")), []
        async with AIOKafkaConsumer(bootstrap_servers=log.broker, auto_offset_reset="earliest") as consumer:
            consumer.assign([place])
            last = (await consumer.end_offsets([place]))[place]
            while await consumer.position(place) < last:
                found += (await consumer.getmany(timeout_ms=1000)).get(place, [])
        return [(record.timestamp / 1000, record.value) for record in found]

    return asyncio.run(read())


def _await_records(log: KafkaLog, topic: str, count: int) -> None:
    while next(log.read("m", topic, count - 1), None) is None:
        time.sleep(0.25)


@contextmanager
def _relays(broker: str, folder: Path, prefix: str, hops: int) -> Iterator[tuple[KafkaLog, str]]:
    with ExitStack() as stack:
        log = stack.enter_context(
            closing(KafkaLog(broker, create=True, settings=KafkaSettings(topic_prefix=prefix)))
        )
        chain = [topics.INPUTS, *topics.WRITERS][: hops + 1]
        for pair in pairwise(chain):
            command = [sys.executable, HERE / "relay.py", broker, *map(log.topic_name, pair)]
            stack.callback(end, subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL))
        log.append([Record("m", topics.INPUTS, b"warm")])
        _await_records(log, chain[-1], 1)
        yield log, chain[-1]


def _spread(seconds: Sequence[float]) -> str:
    middle, high = np.percentile(seconds, [50, 99]) * 1000
    return f"median {middle:.0f} ms, p99 {high:.0f} ms, of {len(seconds)}"


def _tick_latencies(log: KafkaLog) -> tuple[list[float], list[float]]:
    """From each clock tick to the last revision that its SCED result caused; while a DAM solves, and else."""
    inputs = {sha256(raw): sent for sent, raw in _stamped(log, topics.INPUTS)}
    origin = {}
    for topic in (topics.ACCEPTED, topics.SCED_SNAPSHOTS, topics.SCED_CURVES, topics.SCED_RESULTS):
        known = origin | inputs
        origin = {e.id: known[e.header.causes[0]] for _, raw in _stamped(log, topic) if (e := decode(raw))}
    revised = {decode(raw).header.causes[-1]: sent for sent, raw in _stamped(log, topics.STATEMENTS)}
    began, ended = (_stamped(log, topic)[-1][0] for topic in (topics.DAM_SNAPSHOTS, topics.DAM_RESULTS))
    spans = [(start, revised[result] - start) for result, start in origin.items() if result in revised]
    return [s for t, s in spans if began - 0.1 <= t <= ended], [
        s for t, s in spans if not began - 0.1 <= t <= ended
    ]


def _offers_a_second(log: KafkaLog) -> float:
    scenario, start = wiring.scenario("rts-gmlc", FIRST, FIRST), day_start(FIRST + 2 * DAY)
    offers = [
        ThreePartOffer(
            resource=p.resource.name, start=start, end=start + DAY, startup=p.plays.startup,
            min_energy=p.plays.min_energy, curve=p.plays.curve,
        )
        for p in scenario.plants
        if p.plays.startup and p.plays.curve and p.plays.min_energy is not None
    ][:50]  # fmt: skip
    before = len(_stamped(log, topics.ACCEPTED))
    records = [
        Record("m", topics.INPUTS, encode_input(f"b{n}", "operator", offers)) for n in range(SUBMISSIONS)
    ]
    began = time.time()
    log.append(records)
    _await_records(log, topics.ACCEPTED, before + SUBMISSIONS)
    agree(not any(Cursor(log, "m", topics.REJECTED).read()), "intake rejected some offers")
    return 50 * SUBMISSIONS / (_stamped(log, topics.ACCEPTED)[-1][0] - began)


def kafka(folder: Path) -> Iterator[Row]:
    broker = LocalBroker(folder / "kafka", free_port())
    cluster = Cluster(broker.address, folder / "logs")

    def until_1300(now: datetime) -> None:
        if now >= day_start(FIRST) + 13 * HOUR:
            raise _Enough

    with ExitStack() as stack:
        stack.callback(broker.stop)
        broker.start()
        with ExitStack() as services:
            services.callback(cluster.stop)
            log = services.enter_context(closing(KafkaLog(broker.address, create=True)))
            for service in wiring.SERVICES:
                cluster.add(service)
            cluster.await_ready()
            link, scenario = Link(log, "m"), wiring.scenario("rts-gmlc", FIRST, FIRST + DAY)
            with suppress(_Enough):
                Simulation(scenario, load_rulebook(), Plan(FIRST, 2, speed=SPEED), link).run(until_1300)
            link.flush()
            time.sleep(2)
            busy, calm = _tick_latencies(log)
            rate = _offers_a_second(log)
        with _relays(broker.address, folder, "five.", 5) as (bare, last):
            for _ in range(60):
                bare.append(
                    [Record("m", topics.INPUTS, np.random.default_rng(0).bytes(25_000).hex().encode())]
                )
                time.sleep(0.25)
            _await_records(bare, last, 61)
            hops = [
                b[0] - a[0] for a, b in zip(_stamped(bare, topics.INPUTS), _stamped(bare, last), strict=True)
            ][1:]
        with _relays(broker.address, folder, "one.", 1) as (bare, last):
            began = time.time()
            bare.append([Record("m", topics.INPUTS, b"x" * 300)] * 20_000)
            _await_records(bare, last, 20_001)
            relayed = 20_000 / (_stamped(bare, last)[-1][0] - began)

    work = "SCED tick to revised statement over Kafka, RTS-GMLC"
    yield Row(
        work,
        _spread(calm),
        f"Five bare Faust hops: {_spread(hops)}",
        "",
        "p99 0.5 s",
        np.percentile(calm, 99) < 0.5,
    )
    yield Row(
        "The same while a DAM is solving", _spread(busy), "", "", "p99 1 s", np.percentile(busy, 99) < 1
    )
    work, bare_rate = (
        "Intake over Kafka, 50 whole-day offers a submission",
        f"A bare Faust relay: {relayed:,.0f} events/s",
    )
    yield Row(work, f"{rate:,.0f} offers/s", bare_rate, "", "5,000 offers/s", rate >= 5000)
