"""These need a real broker, and are never skipped."""

import asyncio
import json
import os
import random
import subprocess
import sys
import time
import uuid
from contextlib import ExitStack, closing
from urllib.request import urlopen

import psutil
import pytest
from aiokafka.partitioner import DefaultPartitioner
from faust.transport.drivers import aiokafka as driver

from basepoint.events import topics
from basepoint.streaming import faust_app
from basepoint.streaming.broker import LocalBroker, end, free_port
from basepoint.streaming.chain import Cursor
from basepoint.streaming.kafka import KafkaLog
from basepoint.streaming.log import Record
from basepoint.streaming.monitoring import Monitor
from basepoint_cli.cluster import Cluster
from tests.conftest import ROOT
from tests.harness import Market, cop
from tests.logs import FIXTURES, chains
from tests.streaming.on_kafka import transactional
from tests.streaming.toy_service import SERVICE

pytestmark = pytest.mark.xdist_group("kafka")

QUICKLY = ("--rules", str(FIXTURES / "quarter-hours.toml"))


def exported(cli, folder, *where):
    assert cli("export", *where, "--out", folder).code == 0
    return (folder / "charges.csv").read_bytes()


@pytest.mark.parametrize(
    "arguments",
    [
        pytest.param(("tiny", *QUICKLY), id="tiny"),
        pytest.param(("tiny", "--dam", "delayed", *QUICKLY), id="delayed", marks=pytest.mark.full),
        pytest.param(
            ("tiny", "--dam", "aborted", "--trouble", "5", *QUICKLY), id="aborted", marks=pytest.mark.full
        ),
        pytest.param(("rts-gmlc", "--audit"), id="demo", marks=pytest.mark.full),
    ],
)
def test_a_day_on_kafka_has_the_embedded_charges_byte_for_byte(cli, broker, simulated, tmp_path, arguments):
    where = ("--broker", broker, "--market", uuid.uuid4().hex)
    is_small = arguments[0] == "tiny"  # The demo's audit takes minutes, and its embedded twin has one.
    done = cli("simulate", *([*arguments, "--audit"] if is_small else arguments[:1]), *where)
    assert (done.code, "Audit: No difference" in done.out) == (0, is_small), done.err
    assert cli("archive", *where, "--log", tmp_path / "archive.db").code == 0
    charges = exported(cli, tmp_path / "kafka", *where)
    assert charges.count(b"\n") > 1000
    assert charges == exported(cli, tmp_path / "embedded", "--log", simulated(*arguments))
    assert charges == exported(cli, tmp_path / "archive", "--log", tmp_path / "archive.db")
    assert "already holds" in cli("simulate", *arguments, *where).err


def test_an_unreachable_broker_gives_one_line(cli):
    address = f"127.0.0.1:{free_port()}"
    for command in (("audit",), ("serve", "sced"), ("simulate", "tiny")):
        done = cli(*command, "--broker", address)
        assert (done.code, done.err.count("\n")) == (2, 1)
        assert done.err.startswith(f"Kafka at {address} cannot be reached")


@pytest.fixture
def own_topics(broker, monkeypatch):
    """A log under a prefix of its own, which the running services do not read."""
    monkeypatch.setenv("BASEPOINT_KAFKA_TOPIC_PREFIX", f"{uuid.uuid4().hex[:8]}.")
    monkeypatch.setenv("BASEPOINT_KAFKA_SESSION_SECONDS", "2")
    with closing(KafkaLog(broker, create=True)) as log:
        yield log


@pytest.fixture
def start_toy(own_topics, tmp_path):
    with ExitStack() as stack:

        def start():
            command = [sys.executable, "-m", "tests.streaming.toy_service", own_topics.broker, tmp_path]
            process = subprocess.Popen(command, cwd=ROOT)
            stack.callback(end, process)
            return process

        yield start


def send(log, *keys, text=""):
    orders = (json.dumps({"key": key, "sender": "a", "items": [text]}).encode() for key in keys)
    log.append([Record("toy", topics.INPUTS, order) for order in orders])


def answers(log, count):
    cursor, found, deadline = Cursor(log, "toy", topics.NOTICES), [], time.monotonic() + 90
    while len(found) < count and time.monotonic() < deadline:
        cursor.wait(1)
        found += [event.payload for event in cursor.read()]
    return found


def test_a_fault_of_the_log_ends_the_process_and_skips_no_event_but_a_handlers_error_does_not(
    own_topics, start_toy
):
    send(own_topics, "before", "crash", "poison", "after")
    assert start_toy().wait(90) == faust_app.CRASHED
    second = start_toy()
    assert [each.subject for each in answers(own_topics, 3)] == ["before", "crash", "after"]
    (letter,) = Cursor(own_topics, "toy", topics.DEAD_LETTERS, "intake").read()
    assert letter.payload.cause == "RuntimeError: asked to"
    assert [each for each in psutil.Process(second.pid).net_connections() if each.status == "LISTEN"] == []
    second.terminate()
    assert second.wait(30) == 0


@pytest.mark.full
def test_a_solve_longer_than_the_session_is_not_redone_when_a_second_worker_joins(
    own_topics, start_toy, tmp_path
):
    start_toy()
    send(own_topics, "first")
    answers(own_topics, 1)
    send(own_topics, "slow")
    start_toy()
    answers(own_topics, 2)
    send(own_topics, "last")
    assert [each.subject for each in answers(own_topics, 3)] == ["first", "slow", "last"]
    assert (tmp_path / "handled").read_text().split().count("slow") <= 2  # At most once on each worker.


def test_an_event_of_several_megabytes_passes(own_topics, start_toy):
    text = random.Random(1).randbytes(6 << 20).hex()
    start_toy()
    send(own_topics, "small")
    answers(own_topics, 1)
    send(own_topics, "large", text=text)
    assert answers(own_topics, 2)[1].details == text


def test_faust_is_set_up_round_its_traps(own_topics):
    async def built():
        conf = faust_app.build_app(SERVICE, own_topics, Monitor()).conf
        return conf, driver.aiokafka.AIOKafkaConsumer(fetch_max_wait_ms=1500)._fetch_max_wait_ms

    conf, wait = asyncio.run(built())
    assert (wait, conf.topic_disable_leader, conf.processing_guarantee.value) == (50, True, "at_least_once")
    assert (
        2 * 1500 < conf.broker_rebalance_timeout < conf.broker_request_timeout < conf.broker_max_poll_interval
    )


def test_a_market_is_on_the_partition_that_any_kafka_client_would_pick(own_topics):
    names = [f"market-{n}" for n in range(20)]
    usual = [DefaultPartitioner()(name.encode(), [0, 1, 2, 3], [0, 1, 2, 3]) for name in names]
    assert [own_topics.partition_of(name) for name in names] == usual
    own_topics.append([Record(name, topics.INPUTS, name.encode()) for name in names * 2])
    assert [raw for _, raw in own_topics.read("market-7", topics.INPUTS)] == [b"market-7"] * 2
    assert own_topics.markets() == sorted(names)


def test_a_service_reports_health_metrics_and_json_logs(own_topics, tmp_path):
    cluster = Cluster(own_topics.broker, tmp_path)
    try:
        cluster.add("intake")
        cluster.await_ready()
        own_topics.append([Record("test", topics.INPUTS, b"garbage")])
        assert Market(None, log=own_topics, run=lambda: None).sections(cop("NOBODY")) == ["registration"]
        address = f"http://127.0.0.1:{cluster.members['intake'].port}"
        assert urlopen(f"{address}/healthz").status == 200
        wanted = (
            "basepoint_rejections_total 1.0",
            "basepoint_dead_letters_total 1.0",
            "basepoint_contained_errors_total 0.0",
            "basepoint_lag_events",
            "handle_seconds_sum",
        )
        assert any(
            all(w in urlopen(f"{address}/metrics").read().decode() for w in wanted) or time.sleep(0.1)
            for _ in range(50)
        )
    finally:
        cluster.stop()
    logged = [json.loads(line)["event"] for line in (tmp_path / "intake.log").read_text().splitlines()]
    assert (logged[0], logged[-1], cluster.members["intake"].process.returncode) == ("ready", "stopped", 0)


def test_intake_sees_no_aborted_input_and_replays_nothing_at_a_transactions_marker(
    own_topics, start_toy, tmp_path
):
    def order(key):
        return json.dumps({"key": key, "sender": "a", "items": [""]}).encode()

    start_toy()
    send(own_topics, "first")
    answers(own_topics, 1)
    with transactional(own_topics, "toy") as begin:
        for key, commit in (("aborted", False), ("committed", True), ("also aborted", False)):
            begin(order(key))(commit)
    send(own_topics, "last")
    assert [each.subject for each in answers(own_topics, 3)] == ["first", "committed", "last"]
    assert (tmp_path / "handled").read_text().split() == ["started", "first", "committed", "last"]


@pytest.mark.full
def test_a_service_is_not_ready_while_it_waits_to_replay_what_a_power_cut_took(own_topics, short, tmp_path):
    def load(*wanted):
        own_topics.append([Record("test", t, raw) for t in wanted for _, raw in short.log.read("test", t)])

    load(topics.INPUTS, topics.ACCEPTED)
    cluster = Cluster(own_topics.broker, tmp_path)
    try:
        cluster.add("settlement")
        assert any(
            '"ready"' in (tmp_path / "settlement.log").read_text() or time.sleep(0.2) for _ in range(300)
        )
        assert cluster._readiness("settlement") == (503, "503 replaying\n")
        load(*topics.RESULTS)
        cluster.await_ready()
        due = chains(short.log)[topics.STATEMENTS]
        assert any(chains(own_topics)[topics.STATEMENTS] == due or time.sleep(0.2) for _ in range(100))
    finally:
        cluster.stop()


@pytest.mark.full
def test_tls_and_sasl_come_from_settings(cli, tmp_path, monkeypatch):
    key, certificate, port, secret = (
        tmp_path / "key.pem",
        tmp_path / "ca.pem",
        free_port(),
        os.urandom(8).hex(),
    )
    subject = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"]
    request = [
        "openssl",
        "req",
        "-x509",
        "-newkey",
        "rsa:2048",
        "-nodes",
        "-keyout",
        key,
        "-out",
        certificate,
    ]
    subprocess.run([*request, *subject], check=True, capture_output=True)
    (tmp_path / "both.pem").write_text(key.read_text() + certificate.read_text())
    inner, controller = (f"127.0.0.1:{free_port()}" for _ in range(2))
    login = f'org.apache.kafka.common.security.plain.PlainLoginModule required user_market="{secret}";'
    server = LocalBroker(
        tmp_path / "kafka",
        port,
        {
            "listeners": f"SAFE://127.0.0.1:{port},CLIENT://{inner},CONTROLLER://{controller}",
            "advertised.listeners": f"SAFE://127.0.0.1:{port},CLIENT://{inner}",
            "controller.quorum.voters": f"1@{controller}",
            "listener.security.protocol.map": "SAFE:SASL_SSL,CLIENT:PLAINTEXT,CONTROLLER:PLAINTEXT",
            "listener.name.safe.sasl.enabled.mechanisms": "PLAIN",
            "listener.name.safe.plain.sasl.jaas.config": login,
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": tmp_path / "both.pem",
        },
    )
    settings = {
        "SECURITY_PROTOCOL": "SASL_SSL",
        "CA_FILE": certificate,
        "USERNAME": "market",
        "PASSWORD": secret,
    }
    for name, value in settings.items():
        monkeypatch.setenv(f"BASEPOINT_KAFKA_{name}", str(value))
    cluster = Cluster(server.address, tmp_path)
    with ExitStack() as stack:
        stack.callback(server.stop)
        stack.callback(cluster.stop)
        server.start()
        log = stack.enter_context(closing(KafkaLog(server.address, create=True)))
        cluster.add("intake")
        assert Market(None, log=log, run=lambda: None).sections(cop("NOBODY")) == ["registration"]
        monkeypatch.setenv("BASEPOINT_KAFKA_PASSWORD", "wrong")
        assert "refuses us" in cli("audit", "--broker", server.address).err
