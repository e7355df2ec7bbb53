"""Breaks a running cluster on purpose, then checks that no statement changed. `make chaos` runs this."""

import argparse
import random
import signal
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from datetime import date
from pathlib import Path

from basepoint.events import topics
from basepoint.formats.rulebook import load_rulebook
from basepoint.reports.ledger import Statements
from basepoint.streaming.broker import LocalBroker, free_port
from basepoint.streaming.chain import events
from basepoint.streaming.embedded import Embedded, SqliteLog
from basepoint.streaming.kafka import KafkaLog
from basepoint.streaming.log import Record
from basepoint_cli import wiring
from basepoint_cli.audit.run import audit
from basepoint_cli.cluster import Cluster
from basepoint_simulator.link import Link
from basepoint_simulator.simulation import Plan, Simulation

MARKETS = {
    "summer": Plan(date(2011, 8, 3)),
    "autumn": Plan(date(2011, 11, 6), dam="aborted"),
    "spring": Plan(date(2012, 3, 11), dam="delayed"),
}
TICKS = 500
"""A little under the five-minute steps of the shortest simulation."""
KINDS = ("kill", "second_worker", "repeat", "garbage", "restart_broker")


def simulate(log, name, run=lambda: None, report=lambda _: None):
    plan = MARKETS[name]
    scenario = wiring.scenario("tiny", plan.first_day, plan.first_day)
    Simulation(scenario, load_rulebook(), plan, Link(log, name, run)).run(report)


def outcome(log, name):
    """The final statements, and every accepted input but the postings, whose keys hold hashes."""
    ledger = Statements(log, name).ledger(MARKETS[name].first_day)
    verdicts = (event.payload for event in events(log, name, topics.ACCEPTED))
    standing = {qse: (ledger.latest(qse).total, ledger.latest(qse).provisional) for qse in ledger.versions}
    return ledger.charges(), standing, [(v.sender, v.key) for v in verdicts if v.items[0].type != "posting"]


class Faults:
    def __init__(self, chance, broker, cluster, log, markets):
        self.chance, self.broker, self.cluster, self.log, self.markets = chance, broker, cluster, log, markets

    def kill(self):
        name = self.chance.choice(sorted(self.cluster.members))
        self.cluster.members[name].process.send_signal(signal.SIGKILL)
        return name

    def second_worker(self):
        """Each service has its turn. Two spare workers at a time are as many as two cores will carry."""
        spares = [name for name in self.cluster.members if name.endswith("-2")]
        if len(spares) == 2:
            self.cluster.remove(spares[0])
        self.turn = getattr(self, "turn", -1) + 1
        service = wiring.SERVICES[self.turn % len(wiring.SERVICES)]
        self.cluster.add(service, name=f"{service}-2")
        return f"added {service}" + (f", removed {spares[0]}" if len(spares) == 2 else "")

    def repeat(self):
        market, topic = self.chance.choice(self.markets), self.chance.choice([topics.INPUTS, *topics.WRITERS])
        records = [Record(market, topic, raw) for _, raw in self.log.read(market, topic)]
        self.log.append(self.chance.sample(records, min(5, len(records))))
        return f"{market} {topic}"

    def garbage(self):
        market = self.chance.choice([*self.markets, "not a market!"])
        topic = self.chance.choice([topics.INPUTS, topics.INPUTS, *topics.WRITERS])
        junk = [
            b"",
            self.chance.randbytes(200),
            b'{"key": 1}',
            b"[" * 5000,
            b'{"id":"' + b"0" * 200 + b',"payload":{}}',
        ]
        self.log.append([Record(market, topic, raw) for raw in junk])
        return f"{market} {topic}"

    def restart_broker(self):
        how = self.chance.choice([signal.SIGKILL, signal.SIGTERM])
        self.broker.process.send_signal(how)
        self.broker.process.wait()
        self.broker.start()
        return how.name


def run(count, seed, folder, markets=tuple(MARKETS)):
    chance, allowed, done = random.Random(seed), 0, Counter()
    gate = threading.Condition()

    def paced(name):
        def wait(_):
            with gate:
                done[name] += 1
                gate.wait_for(lambda: done[name] < allowed)

        with closing(KafkaLog(broker.address)) as own:
            simulate(own, name, report=wait)

    broker = LocalBroker(folder / "kafka", free_port())
    cluster = Cluster(broker.address, folder / "logs", {"BASEPOINT_KAFKA_SESSION_SECONDS": "5"})
    with ExitStack() as stack:
        stack.callback(broker.stop)
        stack.callback(cluster.stop)
        broker.start()
        log = stack.enter_context(closing(KafkaLog(broker.address, create=True)))
        for service in wiring.SERVICES:
            cluster.add(service)
        cluster.await_ready()
        pool = stack.enter_context(ThreadPoolExecutor(len(markets)))
        running = [pool.submit(paced, name) for name in markets]

        def release(ticks):
            nonlocal allowed
            with gate:
                allowed = ticks
                gate.notify_all()

        def supervise(until):
            while not until():
                for each in running:
                    if each.done():
                        each.result()
                cluster.restart_ended()
                time.sleep(0.05)

        stack.callback(release, 10**9)
        faults = Faults(chance, broker, cluster, log, list(markets))
        kinds = [*KINDS, *chance.choices(KINDS, (55, 17, 12, 12, 4), k=max(0, count - len(KINDS)))][:count]
        chance.shuffle(kinds)
        for n, kind in enumerate(kinds, 1):
            release(TICKS * n // count)
            time.sleep(chance.uniform(0, 0.3))  # The markets are now moving, so the fault lands mid-flight.
            print(f"{n:3} {kind}: {getattr(faults, kind)()}", flush=True)
            supervise(lambda: all(done[name] >= allowed for name in markets))
        release(10**9)
        supervise(lambda: all(each.done() for each in running))

        for name, simulation in zip(markets, running, strict=True):
            simulation.result()
            with closing(SqliteLog(folder / f"{name}.db", create=True)) as calm:
                simulate(calm, name, Embedded(calm, name, wiring.services()).run)
                assert outcome(log, name) == outcome(calm, name), f"{name} differs from an undisturbed run"
            report = audit(None, broker.address, name)
            assert report.clean, report.verdict()
            print(f"{name}: the same statements and inputs as undisturbed. {report.verdict()}", flush=True)
    return Counter(kinds)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    workspace = Path(tempfile.mkdtemp(prefix="basepoint-chaos-"))
    print(f"Working in {workspace}", flush=True)
    print(f"Survived {options.faults} faults: {dict(run(options.faults, options.seed, workspace))}")
