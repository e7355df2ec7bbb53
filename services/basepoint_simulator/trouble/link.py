"""A link on which messages can be lost, held back or altered, and on which some are meant to be rejected."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from basepoint.events.inputs import Rejected
from basepoint.events.sced import ScedResult
from basepoint.market.base import Model
from basepoint.rules.book import Fact
from basepoint.streaming.log import Log
from basepoint_simulator.link import Link

Filter = Callable[[Model], Model | None]
"""Gives what goes out in an item's place, or None if nothing does."""

_RISKING = "/risking/"


def _is_intended(verdict: Rejected) -> bool:
    """The key names the one section that may refuse it, so a resumed run knows before it sends it again."""
    _, marked, section = verdict.key.partition(_RISKING)
    return bool(marked) and all(each.section == section for each in verdict.violations)


class TroubledLink(Link):
    def __init__(self, log: Log, market: str, run_services: Callable[[], None] = lambda: None) -> None:
        super().__init__(log, market, run_services)
        self._filters: list[Filter] = []
        self._injected = 0
        self.dispatch: ScedResult | None = None
        """The last that was posted."""

    @property
    def rejections(self) -> list[Rejected]:
        """Those that the trouble does not intend."""
        return [each for each in super().rejections if not _is_intended(each)]

    @property
    def intended_rejections(self) -> list[Rejected]:
        return [each for each in super().rejections if _is_intended(each)]

    @contextmanager
    def filtered(self, through: Filter) -> Iterator[None]:
        """Meanwhile each item that the simulator sends passes through this, after any earlier filter."""
        self._filters.append(through)
        try:
            yield
        finally:
            self._filters.remove(through)

    def send(self, label: str, sender: str, items: Sequence[Model]) -> None:
        for through in self._filters:
            items = [passed for passed in map(through, items) if passed is not None]
        super().send(label, sender, items)

    def inject(self, sender: str, items: Sequence[Model], risking: str | None = None) -> None:
        """Sends past the filters. A rejection under the section `risking` alone is intended."""
        self._injected += 1
        super().send(f"trouble/{self._injected}" + (_RISKING + risking if risking else ""), sender, items)

    def flush(self, *, await_postings: bool = True) -> list[Fact]:
        facts = super().flush(await_postings=await_postings)
        for fact in facts:
            if isinstance(fact, ScedResult):
                self.dispatch = fact
        return facts
