"""Shows that long work is going on. It writes to standard error, and plain lines if that is no terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

Report = Callable[[float, str], None]
"""Takes the share done, from 0 to 1, and what is happening now."""

_LINE_EVERY = 5.0


@contextmanager
def working(title: str) -> Iterator[Report]:
    if not sys.stderr.isatty():
        print(title, file=sys.stderr)
        last = time.monotonic()

        def line(done: float, now: str) -> None:
            nonlocal last
            if time.monotonic() - last >= _LINE_EVERY:
                last = time.monotonic()
                print(f"  {done:4.0%}  {now}", file=sys.stderr)

        yield line
        return
    columns = (
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TimeElapsedColumn(),
    )
    now_column = TextColumn("{task.fields[now]}", markup=False)
    with Progress(*columns, now_column, console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task(title, total=None, now="")
        yield lambda done, now: progress.update(task, total=1.0, completed=done, now=now)
