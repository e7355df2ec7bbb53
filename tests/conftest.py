import os
from pathlib import Path
from typing import NamedTuple

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ[variable] = "1"

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

from basepoint.formats.rulebook import load_rulebook  # noqa: E402
from basepoint_cli.main import main  # noqa: E402

settings.register_profile("basepoint", deadline=None, derandomize=True, database=None)
settings.load_profile("basepoint")

ROOT = Path(__file__).parent.parent


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Runs `basepoint` in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def rules():
    return load_rulebook()


@pytest.fixture(scope="session")
def examples():
    return ROOT / "tests" / "examples"


@pytest.fixture(scope="session")
def public_data():
    """ERCOT's files and other tools' results, which are not ours to ship."""
    folder = Path(os.environ.get("BASEPOINT_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public data is absent; set BASEPOINT_TEST_DATA to its folder")
    return folder
