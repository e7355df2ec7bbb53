"""Hands a partition's records to the worker of each market on it."""

from collections import defaultdict
from collections.abc import Callable, Set

from basepoint.streaming.log import Log, market_in
from basepoint.streaming.service import Service
from basepoint.streaming.worker import Worker

UNROUTED = "unrouted"
"""The market under which records that name none are buried."""


class Host:
    def __init__(self, service: Service, log: Log, partition_of: Callable[[str], int]) -> None:
        self._service, self._log, self._partition_of = service, log, partition_of
        self._workers: defaultdict[int, dict[str, Worker]] = defaultdict(dict)
        self._expected: dict[int, int] = {}

    def handle(self, partition: int, offset: int, key: bytes | None, value: bytes) -> None:
        """Returns once all that follows from the record is in the log."""
        if offset > self._expected.get(partition, offset):
            self._workers[partition].clear()  # Another process had the partition, so rebuild from the log.
        self._expected[partition] = max(offset + 1, self._expected.get(partition, 0))
        market, workers = market_in(key), self._workers[partition]
        if market is None or self._partition_of(market) != partition:
            cause = (
                "its key names no market" if market is None else f"it is on the wrong partition for {market}"
            )
            Worker(self._service, self._log, UNROUTED).bury(value, cause)
        elif market in workers:
            workers[market].deliver(offset, value)
        else:
            workers[market] = Worker(self._service, self._log, market)
            workers[market].catch_up()

    def keep_only(self, partitions: Set[int]) -> None:
        for partition in set(self._workers) - partitions:
            del self._workers[partition]
            self._expected.pop(partition, None)
