import json
import subprocess
import sys
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import pytest
from fastapi.testclient import TestClient

from basepoint.events import topics
from basepoint.market.calendar import day_of
from basepoint_cli.web import Backend, Launch
from basepoint_console.access import Principal
from basepoint_console.app import create_app
from basepoint_console.limits import Limits
from tests.harness import cop, hours, resource, two_buses

NAMES = {"market": "test", "day": "2011-08-03", "qse": "RIVAL"}
SUBMISSIONS = "/api/markets/test/submissions"
PLAN = {"items": [cop("PEAK", "OFF", hours(20, 21)).model_dump(mode="json")]}


@pytest.fixture
def client_for(short, tokens):
    def make(who=None, **limits):
        app = create_app(
            short.log, tokens["store"], Backend(short.log, Launch(short.path, None, "", 0)), Limits(**limits)
        )
        return TestClient(app, headers={"Authorization": f"Bearer {tokens.get(who, who)}"} if who else {})

    return make


def test_an_unknown_or_revoked_token_is_refused_and_none_is_stored_in_the_clear(
    cli, client_for, tokens, tmp_path
):
    assert client_for("bp_guess").get("/api/markets").status_code == 401
    file = tmp_path / "tokens.json"
    token = cli("token", "qse", "TOWN", "--tokens", file).out.strip()
    client = client_for(token)
    assert client.get("/api/markets").json()["you"] == {"role": "qse", "qse": "TOWN"}
    assert (token in file.read_text(), file.stat().st_mode & 0o077) == (False, 0)
    name = next(
        line.split()[0] for line in cli("token", "list", "--tokens", file).out.splitlines() if "TOWN" in line
    )
    assert cli("token", "revoke", name, "--tokens", file).code == 0
    assert client.get("/api/markets").status_code == 401
    assert cli("token", "qse", "operator", "--tokens", file).code == 2


def test_a_qses_explanation_stops_at_the_market_totals(client_for, tokens):
    path = "/api/markets/test/days/2011-08-03/statements/TOWN/explain/LARUCCBAMT?hour=1&interval=1"
    town = tokens["store"].create(Principal(role="qse", qse="TOWN"))
    assert ("PEAK" in client_for(town).get(path).text, "PEAK" in client_for("auditor").get(path).text) == (
        False,
        True,
    )


def test_a_verdict_is_immediate_stamped_by_intake_and_the_same_on_a_repeat(client_for, short):
    client, key = client_for("RIVAL"), {"Idempotency-Key": "plan-1"}
    first, again = (client.post(SUBMISSIONS, json=PLAN, headers=key).json() for _ in range(2))
    assert first == again
    assert (first["verdict"], first["time"]) == ("accepted", "2011-08-03T06:00:00Z")
    assert short.events(topics.ACCEPTED)[-1].id == first["event"]
    assert client.post(SUBMISSIONS, json={"items": PLAN["items"] * 2}, headers=key).status_code == 409
    assert client_for("auditor").post(SUBMISSIONS, json=PLAN).status_code == 403


def test_a_rejection_and_other_formats_come_over_http(client_for):
    table = "type,resource,start,end,status,lsl,hsl\ncop,PEAK,2011-08-03 {},2011-08-03 22:00,ON,0,9"
    client = client_for("RIVAL")
    assert client.post(SUBMISSIONS, content=table.format("21:00")).json()["verdict"] == "accepted"
    assert client.post(SUBMISSIONS, content=table.format("01:00")).json()["violations"][0]["section"] == "6.3"
    assert "finite" in client.post(SUBMISSIONS, content=json.dumps(PLAN).replace("100.0", "NaN")).text
    assert "holds no BidSet" in client.post(SUBMISSIONS, content="<a/>").json()["detail"]


def test_with_intake_down_the_answer_is_pending_and_never_accepted(short, tokens):
    backend = Backend(short.log, None)
    backend.run_services = lambda _: None
    client = TestClient(create_app(short.log, tokens["store"], backend, Limits(verdict_seconds=0.1)))
    answer = client.post(SUBMISSIONS, json=PLAN, headers={"Authorization": f"Bearer {tokens['RIVAL']}"})
    assert (answer.status_code, answer.json()["verdict"]) == (202, "pending")


def test_size_nesting_and_rate_are_limited(client_for):
    client = client_for("RIVAL", body_bytes=1000, burst=4, requests_a_second=0.001)
    assert client.post(SUBMISSIONS, content=b" " * 1001).status_code == 413
    assert client.post(SUBMISSIONS, content=iter([b" " * 600] * 2)).status_code == 413
    assert "nested more than 16" in client.post(SUBMISSIONS, content="[" * 20 + "]" * 20).json()["detail"]
    assert [client.get("/healthz").status_code for _ in range(2)] == [200, 429]


def test_in_live_mode_the_clock_drives_the_market_and_telemetry_comes_over_http(cli, serve, tokens, tmp_path):
    now = datetime.now(UTC)
    setup = [
        {"type": "open_market", "time": str(now - timedelta(hours=1)), "first_day": str(day_of(now))},
        two_buses().model_dump(mode="json"),
        {"type": "fuel_prices", "day": str(day_of(now)), "fip": 4, "fop": 14},
        {"type": "qse", "name": "GEN"},
        resource("A").model_dump(mode="json"),
    ]
    (tmp_path / "setup.json").write_text(json.dumps(setup))
    assert cli("submit", tmp_path / "setup.json", "--log", tmp_path / "live.db", "--market", "live").code == 0
    scan = [
        {"type": "telemetry", "units": {"A": {"status": "ON", "mw": 50, "lsl": 0, "hsl": 100}}},
        {"type": "system_telemetry", "bus_load": {"2": 50}},
    ]
    address, _ = serve("--log", tmp_path / "live.db", "--live", "--speed", 300)
    with httpx.Client(
        base_url=f"{address}/api/markets/live", headers={"Authorization": f"Bearer {tokens['operator']}"}
    ) as client:
        assert client.post("submissions", json=scan).json()["verdict"] == "accepted"
        deadline, runs = time.monotonic() + 60, []
        while not any(run["stale"] for run in runs) and time.monotonic() < deadline:
            today = client.get(f"{address}/api/markets/live").json()["today"]
            runs = client.get(f"days/{today}").json().get("sced", [])
            time.sleep(0.2)
    assert (runs[-1]["demand_mw"], runs[-1]["stale"]) == (50, True)


@pytest.mark.full
@pytest.mark.parametrize("who", ["operator", "RIVAL"])
def test_schemathesis_finds_no_server_error(serve, short, tokens, tmp_path, who):
    address, _ = serve("--log", short.path)
    real = "".join(
        f'"path.{name}" = "{NAMES[name]}"\n'
        for name in ("market", "day", "qse")
        if who == "RIVAL" or name == "market"
    )
    (tmp_path / "schemathesis.toml").write_text(f"[parameters]\nwait = 0\n{real}")
    options = [
        "--checks",
        "not_a_server_error",
        "--max-examples",
        "20",
        "--seed",
        "1",
        "--phases",
        "coverage,fuzzing",
    ]
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{address}/openapi.json", *options]
    done = subprocess.run(
        [*command, "-H", f"Authorization: Bearer {tokens[who]}"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-3000:]
