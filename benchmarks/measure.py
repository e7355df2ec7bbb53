"""Times whole processes, and keeps the peers in an environment of their own."""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).parent


class Row(NamedTuple):
    work: str
    ours: str
    peer: str
    ratio: str
    target: str
    met: bool


class Cost(NamedTuple):
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:,.1f} s, {self.megabytes:,.0f} MB"


def measured(command: list[object], output: Path) -> Cost:
    """Wall time and peak memory, of the largest process if it starts others."""
    cost, errors = output.with_suffix(".cost"), output.with_suffix(".err")
    with output.open("w") as out, errors.open("w") as err:
        launch = [sys.executable, "-S", str(HERE / "launch.py"), str(cost), *map(str, command)]
        if subprocess.run(launch, stdout=out, stderr=err, check=False).returncode:
            raise SystemExit(f"{command} failed:\n{errors.read_text()[-2000:]}")
    return Cost(*map(float, cost.read_text().split()))


def ours(folder: Path, *arguments: object) -> Cost:
    return measured([sys.executable, "-m", "basepoint_cli", *arguments], folder / "ours.txt")


def peer(folder: Path, script: str, *arguments: object) -> Cost:
    environment = Path(os.environ.get("BASEPOINT_BENCH_PEERS", HERE.parent / "out" / "peers"))
    python = environment / "bin" / "python"
    if not shutil.which("cbc"):
        raise SystemExit("the peers need CBC; on Debian, apt-get install coinor-cbc")
    if not (environment / "bin" / "pyomo").exists():
        subprocess.run([sys.executable, "-m", "venv", environment], check=True)
        subprocess.run(
            [python, "-m", "pip", "install", "-q", "-r", HERE / "peers" / "requirements.txt"], check=True
        )
    return measured([python, HERE / "peers" / script, *arguments], folder / "peer.txt")


def data_of(package: str) -> Path:
    spec = find_spec(package)
    assert spec
    return Path(spec.origin or "").parent


def agree(holds: bool, what: str) -> None:
    if not holds:
        raise SystemExit(f"the answers disagree: {what}")
