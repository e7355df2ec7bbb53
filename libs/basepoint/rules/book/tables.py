"""Facts filed by the time for which they hold, each with the input that supplied it.

Whatever depends on the hour is looked up through `Facts`: by key and moment, the latest input winning.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from math import gcd
from typing import Any, Generic, NamedTuple, TypeVar, get_args

from pydantic import GetCoreSchemaHandler
from pydantic_core import CoreSchema

from basepoint.events.runs import Ref
from basepoint.market.base import Span
from basepoint.market.calendar import EPOCH, HOUR, MINUTE, floor, steps
from basepoint.market.saved import saved_as

T_co = TypeVar("T_co", covariant=True)
K = TypeVar("K", bound=Hashable)
S = TypeVar("S", bound=Span)
V = TypeVar("V")


class Stamp(NamedTuple):
    """Where an accepted input stands in the market's order."""

    number: int
    time: datetime
    ref: Ref


@dataclass(frozen=True, slots=True)
class Entry(Generic[T_co]):
    item: T_co
    stamp: Stamp


class Facts(ABC, Generic[K, V]):
    @abstractmethod
    def entry(self, key: K, moment: datetime) -> Entry[V] | None:
        """What holds for a key at a moment."""

    @abstractmethod
    def forget(self, before: datetime) -> None:
        """Drops what holds only for earlier moments."""

    def get(self, key: K, moment: datetime) -> V | None:
        entry = self.entry(key, moment)
        return entry.item if entry else None


@dataclass(frozen=True)
class _Held(Generic[V]):
    start: datetime
    end: datetime | None
    entry: Entry[V]

    def hides(self, other: "_Held[V]") -> bool:
        if self.end is None:
            return other.end is None and other.start == self.start
        return other.end is not None and self.start <= other.start and other.end <= self.end


@dataclass
class Timeline(Facts[str, V]):
    """For facts that begin at any instant. One with no end holds until the next begins."""

    held: dict[str, list[_Held[V]]] = field(default_factory=dict)
    """Those with an end in the order of their inputs, and the others in the order of their starts."""

    def put(self, key: str, item: V, stamp: Stamp, start: datetime, end: datetime | None = None) -> None:
        new = _Held(start, end, Entry(item, stamp))
        kept = [*(each for each in self.held.get(key, ()) if not new.hides(each)), new]
        self.held[key] = kept if end else sorted(kept, key=lambda each: each.start)

    def entry(self, key: str, moment: datetime) -> Entry[V] | None:
        for each in reversed(self.held.get(key, ())):
            if each.start <= moment and (each.end is None or moment < each.end):
                return each.entry
        return None

    def nearest(self, key: str, moment: datetime) -> Entry[V]:
        """The first fact stands in for the time before it."""
        return self.entry(key, moment) or self.held[key][0].entry

    def forget(self, before: datetime) -> None:
        for key, held in list(self.held.items()):
            begun = max((each.start for each in held if each.start <= before), default=EPOCH)
            self.held[key] = [
                each for each in held if (each.end > before if each.end else each.start >= begun)
            ]
            if not self.held[key]:
                del self.held[key]


@dataclass
class _SavedTable(Generic[K, S]):
    step: timedelta
    entries: list[Entry[S]]
    slots: list[tuple[datetime, list[tuple[K, int]]]]
    """An entry fills many slots, so each names it by its place."""


class Table(Facts[K, S]):
    """For facts that hold for whole steps of time, of which a run needs all at once."""

    def __init__(self, step: timedelta = HOUR) -> None:
        self._step = step
        self._slots: dict[datetime, dict[K, Entry[S]]] = {}
        self._has_blocks = False

    def put(self, key: K, item: S, stamp: Stamp) -> None:
        self._break_blocks(key, item)
        self._has_blocks |= vars(item).get("multi_hour", False)
        entry = Entry(item, stamp)
        for moment in steps(item.start, item.end, self._step):
            self._slots.setdefault(moment, {})[key] = entry

    def remove(self, key: K, span: Span) -> None:
        self._break_blocks(key, span)
        self._clear(key, span)

    def at(self, moment: datetime) -> Mapping[K, Entry[S]]:
        return self._slots.get(moment) or self._slots.get(floor(moment, self._step), {})

    def entry(self, key: K, moment: datetime) -> Entry[S] | None:
        return self.at(moment).get(key)

    def copy(self, start: datetime, end: datetime) -> "Table[K, S]":
        """A period as it now stands, which later inputs leave alone."""
        table = Table[K, S](self._step)
        table._slots = {moment: dict(self.at(moment)) for moment in steps(start, end, self._step)}
        return table

    def during(self, key: K, span: Span) -> Iterator[S]:
        """The item at each step of a span that has one."""
        for moment in steps(span.start, span.end, self._step):
            if entry := self._slots.get(moment, {}).get(key):
                yield entry.item

    def stretches(self, start: datetime, end: datetime, only: K | None = None) -> list[S]:
        """Every item in force in a period, or `only` a key's, cut to the stretches in which it still is."""
        found: list[tuple[S, list[datetime]]] = []
        open_: dict[K, tuple[S, list[datetime]]] = {}
        for moment in steps(start, end, self._step):
            slot = self.at(moment)
            for key in slot if only is None else slot.keys() & {only}:
                entry = slot[key]
                if key not in open_ or open_[key][0] is not entry.item or open_[key][1][1] != moment:
                    open_[key] = (entry.item, [moment, moment])
                    found.append(open_[key])
                open_[key][1][1] = moment + self._step
        return [item.model_copy(update={"start": span[0], "end": span[1]}) for item, span in found]

    def forget(self, before: datetime) -> None:
        self._slots = {moment: slot for moment, slot in self._slots.items() if moment >= before}

    def refine(self, step: timedelta) -> None:
        """Makes the steps short enough to file items by `step` as well."""
        finer = gcd(self._step // MINUTE, step // MINUTE) * MINUTE
        self._slots = {
            part: dict(slot)
            for moment, slot in self._slots.items()
            for part in steps(moment, moment + self._step, finer)
        }
        self._step = finer

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        key, item = get_args(source)
        form = _SavedTable[key, item]  # type: ignore[valid-type]
        return saved_as(form, cls._saved, cls._restored, handler)

    def _saved(self) -> _SavedTable[K, S]:
        entries = {id(entry): entry for slot in self._slots.values() for entry in slot.values()}
        places = {identity: n for n, identity in enumerate(entries)}
        slots = [
            (moment, [(key, places[id(entry)]) for key, entry in slot.items()])
            for moment, slot in self._slots.items()
        ]
        return _SavedTable(self._step, list(entries.values()), slots)

    @classmethod
    def _restored(cls, saved: _SavedTable[K, S]) -> "Table[K, S]":
        table = cls(saved.step)
        table._slots = {moment: {key: saved.entries[n] for key, n in slot} for moment, slot in saved.slots}
        table._has_blocks = any(vars(entry.item).get("multi_hour") for entry in saved.entries)
        return table

    def _break_blocks(self, key: K, span: Span) -> None:
        """A time block stands or falls whole, so touching one of its hours removes them all."""
        for item in list(self.during(key, span)) if self._has_blocks else ():
            if getattr(item, "multi_hour", False):
                self._clear(key, item)

    def _clear(self, key: K, span: Span) -> None:
        for moment in steps(span.start, span.end, self._step):
            self._slots.get(moment, {}).pop(key, None)
