"""The runs that have fallen due, and what later runs need of their results."""

from dataclasses import dataclass, field
from datetime import date, datetime

from basepoint.events.dam import DamResult, SasmResult
from basepoint.events.inputs import Result
from basepoint.events.ruc import RucResult
from basepoint.events.runs import RESULTS_OF, Limit, Run
from basepoint.events.sced import ScedResult
from basepoint.market.saved import Keyed


@dataclass
class Results:
    awards: dict[date, DamResult | SasmResult] = field(default_factory=dict)
    watched: dict[str, tuple[Limit, ...]] = field(default_factory=dict)
    """By the type of the result that last gave them."""
    solving: Keyed[tuple[date, str], None] = field(default_factory=dict)
    """The day and name of each run whose posting is due."""
    runs: dict[str, int] = field(default_factory=dict)
    """How many have fallen due, by the topic of their results."""

    def expect(self, run: Run) -> None:
        self.solving[run.day, run.name] = None
        self.runs[RESULTS_OF[run.kind]] = self.runs.get(RESULTS_OF[run.kind], 0) + 1

    def end(self, run: Run) -> None:
        self.solving.pop((run.day, run.name), None)

    def take(self, result: Result) -> None:
        if isinstance(result, ScedResult | RucResult | DamResult):
            self.watched[result.type] = result.watched
        if isinstance(result, DamResult | SasmResult):
            self.awards[result.run.day] = result

    def forget(self, before: datetime) -> None:
        self.awards = {day: result for day, result in self.awards.items() if result.run.end > before}
