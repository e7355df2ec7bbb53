"""The shape that the solving services share: one snapshot in, one result or alarm out."""

from collections.abc import Callable
from typing import TypeVar

from basepoint.errors import SolveFailed
from basepoint.events.envelope import Event
from basepoint.events.runs import Alarm, Snapshot
from basepoint.grid.model import Grid, grid_of
from basepoint.market.base import Model
from basepoint.market.rulebook import Rulebook
from basepoint.streaming.service import Fetch, Handler, Output, Service, basis

S = TypeVar("S", bound=Snapshot)


def solving_service(
    name: str, reads: str, writes: str, schema: type[S], solve: Callable[[S, Rulebook, Grid], Model]
) -> Service:
    def start(fetch: Fetch) -> Handler:
        def handle(event: Event) -> list[Output]:
            snapshot = event.read(schema)
            rules, network = basis(snapshot, fetch)
            try:
                if snapshot.lacks:
                    raise SolveFailed(f"the snapshot lacks {snapshot.lacks}")
                result = solve(snapshot, rules, grid_of(network, snapshot.network_hash))
            except SolveFailed as error:
                result = Alarm(run=snapshot.run, cause=str(error))
            return [Output(writes, result)]

        return handle

    return Service(name, reads, (writes,), start, stateless=True)
