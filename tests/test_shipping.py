"""The wheel, and the deployment files as far as they can be tried without a container engine."""

import shutil
import subprocess
import sys
import time
import uuid
from contextlib import ExitStack, suppress
from pathlib import Path
from urllib.request import urlopen

import kubernetes_validate
import pytest
import yaml

from basepoint.streaming.broker import end, free_port
from basepoint_cli.wiring import SERVICES
from tests.conftest import BASEPOINT, ROOT

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
MANIFESTS = [
    each
    for name in ("settings.yaml", "services.yaml")
    for each in yaml.safe_load_all((ROOT / "deploy" / "kubernetes" / name).read_text())
]
PODS = [each["spec"]["template"]["spec"] for each in MANIFESTS if each["kind"] == "Deployment"]


def answer(address):
    for _ in range(900):
        with suppress(OSError), urlopen(address) as response:
            return response.read()
        time.sleep(0.1)
    pytest.fail(f"{address} does not answer")


def test_compose_and_kubernetes_run_every_service_with_the_same_command():
    commands = [service["command"] for name, service in COMPOSE.items() if name != "kafka"]
    assert [command[1] for command in commands] == [*SERVICES, "console"]
    assert [pod["containers"][0]["args"] for pod in PODS] == commands
    assert all("healthcheck" in service for service in COMPOSE.values())
    assert all(
        port.startswith("127.0.0.1:") for service in COMPOSE.values() for port in service.get("ports", ())
    )


def test_the_manifests_fit_kubernetes_schemas_and_nothing_runs_as_root():
    for manifest in MANIFESTS:
        kubernetes_validate.validate(manifest, kubernetes_validate.latest_version(), strict=True)
    user = next(
        line for line in (ROOT / "deploy" / "Dockerfile").read_text().splitlines() if line.startswith("USER")
    )
    assert {f"USER {pod['securityContext']['runAsUser']}" for pod in PODS} == {user} != {"USER 0"}


@pytest.mark.full
@pytest.mark.xdist_group("kafka")
def test_the_deployed_commands_and_settings_run_a_day_as_plain_processes(cli, broker, tmp_path, monkeypatch):
    """Only what belongs to the site is replaced: addresses, paths, and the cluster's size and security."""
    local = {
        "BROKER": broker,
        "HOST": "127.0.0.1",
        "TOKENS": tmp_path / "tokens.json",
        "KAFKA_REPLICATION": 1,
    }
    local |= {"KAFKA_SECURITY_PROTOCOL": "PLAINTEXT", "KAFKA_TOPIC_PREFIX": f"{uuid.uuid4().hex[:8]}."}
    settings = COMPOSE["intake"]["environment"] | MANIFESTS[0]["data"]
    for name, value in settings.items():
        monkeypatch.setenv(name, str(local.pop(name.removeprefix("BASEPOINT_"), value)))
    assert local == {}
    with ExitStack() as stack:
        checks = []
        for service in (service for name, service in COMPOSE.items() if name != "kafka"):
            port = str(free_port())
            stack.callback(
                end,
                subprocess.Popen([*BASEPOINT, *(part.replace("8080", port) for part in service["command"])]),
            )
            checks.append((port, service["healthcheck"]["test"][-1].replace("8080", port)))
        for port, check in checks:
            answer(f"http://127.0.0.1:{port}/readyz")
            assert subprocess.run([sys.executable, "-c", check]).returncode == 0
        assert cli("simulate", "tiny", "--broker", broker).code == 0
        assert b"tiny-2011-08-03" in answer(f"http://127.0.0.1:{port}/api/markets")


@pytest.mark.full
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_a_day_and_the_console_from_outside_the_checkout(tmp_path, source):
    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr[-2000:]
        return done.stdout

    uv, python = Path(sys.executable).with_name("uv"), tmp_path / "env" / "bin" / "python"
    run(sys.executable, "-m", "venv", tmp_path / "env")
    if source == "wheel":
        copy = shutil.copytree(
            ROOT, tmp_path / "copy", ignore=shutil.ignore_patterns(".*", "out", "*.egg-info", "*.db")
        )
        run(sys.executable, "-m", "build", "--outdir", tmp_path, copy)
        run(
            uv,
            "pip",
            "install",
            "--python",
            python,
            "-c",
            ROOT / "constraints.txt",
            next(tmp_path.glob("*.whl")),
        )
        shutil.rmtree(copy)
    else:
        run(
            python,
            "-m",
            "pip",
            "install",
            "--no-compile",
            "-c",
            ROOT / "constraints.txt",
            f"git+{ROOT.as_uri()}",
        )
    basepoint, port = python.with_name("basepoint"), free_port()
    assert "288 SCED runs" in run(basepoint, "simulate", "tiny")
    command = [basepoint, "console", "--log", "tiny-2011-08-03.db", "--port", str(port)]
    with ExitStack() as stack:
        stack.callback(end, subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL))
        for path, part in (
            ("", b"main.js"),
            ("static/pages/overview.js", b"Timeline"),
            ("plotly.min.js", b"plotly"),
        ):
            assert part in answer(f"http://127.0.0.1:{port}/{path}")
        assert b"WEST_EXPORT" in answer(
            f"http://127.0.0.1:{port}/api/markets/tiny-2011-08-03/days/2011-08-03"
        )
