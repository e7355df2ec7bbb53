"""Reads a market's topic as the events that count: no repeats, no losers of a race, no garbage."""

from array import array
from collections import OrderedDict
from collections.abc import Callable, Iterator

from basepoint.events import topics
from basepoint.events.envelope import Event, Unprocessable, decode, decode_input
from basepoint.events.inputs import Input
from basepoint.events.runs import Ref
from basepoint.streaming.log import Log

OnGarbage = Callable[[bytes, str], None]


class Cursor:
    """A place in one chain, or in `inputs`. The first valid event with each sequence number wins."""

    def __init__(self, log: Log, market: str, topic: str, writer: str | None = None) -> None:
        self.log, self.market, self.topic = log, market, topic
        self.writer = writer or topics.WRITERS.get(topic, "")
        self.position = 0
        """Where reading resumes."""
        self.last: Event | None = None
        self._keys: set[tuple[str, str]] = set()

    @property
    def seq(self) -> int:
        return self.last.seq if self.last else 0

    def read(self, on_garbage: OnGarbage | None = None) -> Iterator[Event]:
        """The events that the log now holds past this place. Stopping early loses nothing."""
        for position, raw in self.log.read(self.market, self.topic, self.position):
            if event := self.take(position, raw, on_garbage):
                yield event

    def wait(self, seconds: float) -> None:
        self.log.wait(self.market, self.topic, self.position, seconds)

    def take(self, position: int, raw: bytes, on_garbage: OnGarbage | None = None) -> Event | None:
        """Moves past one record, and gives its event if that is the next one."""
        self.position = position + 1
        try:
            event = self._next_input(raw) if self.topic == topics.INPUTS else self._next_link(raw)
        except Unprocessable as error:
            if on_garbage:
                on_garbage(raw, str(error))
            return None
        self.last = event or self.last
        return event

    def _next_input(self, raw: bytes) -> Event | None:
        event = decode_input(raw, self.market, self.seq + 1)
        submission = event.read(Input)
        if (submission.sender, submission.key) in self._keys:
            return None
        self._keys.add((submission.sender, submission.key))
        return event

    def _next_link(self, raw: bytes) -> Event | None:
        event = decode(raw)
        header = event.header
        if (header.market, header.topic) != (self.market, self.topic):
            raise Unprocessable(f"it belongs to {header.topic} of market {header.market}")
        if header.writer != self.writer:
            if self.topic == topics.DEAD_LETTERS:
                return None
            raise Unprocessable(f"only {self.writer} writes {self.topic}")
        if event.seq <= self.seq:
            return None
        if event.seq != self.seq + 1 or header.prev != (self.last.id if self.last else ""):
            raise Unprocessable(f"number {event.seq} does not follow number {self.seq} of its chain")
        return event


def events(log: Log, market: str, topic: str) -> Iterator[Event]:
    """A whole chain, from its start."""
    return Cursor(log, market, topic).read()


class Finder:
    """Finds a market's events by reference. It keeps their positions, and only the latest few events."""

    _KEPT = 8

    def __init__(self, log: Log, market: str) -> None:
        self._log, self._market = log, market
        self._chains: dict[str, tuple[Cursor, array[int]]] = {}
        self._recent: OrderedDict[tuple[str, int], Event] = OrderedDict()

    def __call__(self, ref: Ref) -> Event:
        event = self.numbered(ref.topic, ref.seq)
        if event is None or event.id != ref.id:
            raise Unprocessable(f"the log holds no event {ref.id[:12]} as number {ref.seq} of {ref.topic}")
        return event

    def numbered(self, topic: str, seq: int) -> Event | None:
        event = self._recent.pop((topic, seq), None) or self._search(topic, seq)
        if event:
            self._recent[topic, seq] = event
            if len(self._recent) > self._KEPT:
                self._recent.popitem(last=False)
        return event

    def _search(self, topic: str, seq: int) -> Event | None:
        if topic not in topics.WRITERS or seq < 1:
            return None
        if topic not in self._chains:
            self._chains[topic] = Cursor(self._log, self._market, topic), array("q")
        cursor, positions = self._chains[topic]
        if seq <= len(positions):
            return decode(next(self._log.read(self._market, topic, positions[seq - 1]))[1])
        for event in cursor.read():
            positions.append(cursor.position - 1)
            if event.seq == seq:
                return event
        return None
