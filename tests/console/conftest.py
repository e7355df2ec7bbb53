import subprocess
import time
from contextlib import ExitStack, suppress
from urllib.request import urlopen

import pytest

from basepoint.streaming.broker import end, free_port
from basepoint_console.access import Principal, Tokens
from tests.conftest import BASEPOINT


@pytest.fixture
def tokens(tmp_path):
    """A token for each role, by its name; `store` is the file's keeper."""
    store = Tokens(tmp_path / "tokens.json")
    made = {role: store.create(Principal(role=role)) for role in ("operator", "auditor")}
    return (
        made
        | {qse: store.create(Principal(role="qse", qse=qse)) for qse in ("GEN", "RIVAL")}
        | {"store": store}
    )


@pytest.fixture
def serve(tokens, tmp_path):
    """Starts `basepoint console`, and gives its address and the link that it prints."""
    with ExitStack() as stack:

        def start(*where):
            address = f"http://127.0.0.1:{(port := free_port())}"
            command = [
                *BASEPOINT,
                "console",
                *map(str, where),
                "--port",
                str(port),
                "--tokens",
                tmp_path / "tokens.json",
            ]
            process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
            stack.callback(end, process)
            link = process.stdout.readline().split()[-1]
            for _ in range(300):
                with suppress(OSError):
                    urlopen(f"{address}/readyz").close()
                    return address, link
                time.sleep(0.1)
            pytest.fail("the console did not start")

        yield start
