"""Whether simulated days have believable prices. Settlement cannot affect a price, so it is left out."""

import sys
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from statistics import fmean

from basepoint.events import topics
from basepoint.events.dam import DamResult
from basepoint.events.sced import ScedResult
from basepoint.formats.rulebook import load_rulebook
from basepoint.market.calendar import show
from basepoint.streaming.chain import events
from basepoint.streaming.embedded import Embedded, SqliteLog
from basepoint.streaming.letters import contained_errors
from basepoint_cli import wiring
from basepoint_simulator.link import Link
from basepoint_simulator.simulation import Plan, Simulation
from benchmarks.measure import Row, agree

DAYS = {
    "rts-gmlc": [date(2020, month, 15) for month in range(1, 13)],
    "texas2000": [date(2016, 8, 11)],
}
_MARKET = "prices"


@dataclass(frozen=True)
class Prices:
    """System Lambda in each DAM hour and each SCED run."""

    day_ahead: list[float]
    real_time: list[float]
    high: int
    """Runs that were short, or over $240."""

    @property
    def low(self) -> int:
        return sum(price < -200 for price in self.real_time)

    def __str__(self) -> str:
        means = f"DAM ${fmean(self.day_ahead):.2f}, real time ${fmean(self.real_time):.2f}"
        return f"{means}, {self.high} high and {self.low} low of {len(self.real_time)} runs"


class _UnsettledLink(Link):
    def await_statements(self) -> None:
        """None will come."""


def play(scenario: str, day: date, path: Path) -> Prices:
    def report(now: datetime) -> None:
        if now.minute == 0 and now.hour % 6 == 0:
            print(f"  {scenario} {show(now)}", file=sys.stderr, flush=True)

    services = [wiring.service(name) for name in wiring.SERVICES if name != "settlement"]
    with closing(SqliteLog(path, create=True)) as log:
        link = _UnsettledLink(log, _MARKET, Embedded(log, _MARKET, services).run)
        Simulation(wiring.scenario(scenario, day, day), load_rulebook(), Plan(day), link).run(report)
        faults = [*link.rejections, *contained_errors(log, _MARKET)]
        agree(not faults, f"{scenario} {day} had {faults[:1]}")
        dam = next(events(log, _MARKET, topics.DAM_RESULTS)).read(DamResult)
        results = (event.read(ScedResult) for event in events(log, _MARKET, topics.SCED_RESULTS))
        runs = [(each.system_lambda, each.shortage_mw) for each in results]
    return Prices(
        day_ahead=[hour.system_lambda for hour in dam.hours if hour.system_lambda is not None],
        real_time=[price for price, _ in runs],
        high=sum(short > 0 or price > 240 for price, short in runs),
    )


def prices(folder: Path) -> Iterator[Row]:
    for scenario, days in DAYS.items():
        played = []
        for day in days:
            log = folder / f"{day}.db"
            played.append(play(scenario, day, log))
            log.unlink()
            print(f"{scenario} {day}: {played[-1]}", file=sys.stderr, flush=True)
        yield from _rows(scenario, played)


def _rows(scenario: str, days: list[Prices]) -> Iterator[Row]:
    runs = sum(len(day.real_time) for day in days)
    for what, count, most in (
        ("short or over $240", sum(day.high for day in days), 0.01),
        ("under -$200", sum(day.low for day in days), 0.02),
    ):
        share = count / runs
        yield Row(
            f"`{scenario}` runs {what}",
            f"{count} of {runs:,}",
            "",
            f"{share:.2%}",
            f"{most:.0%}",
            share <= most,
        )
    real_time = fmean(price for day in days for price in day.real_time)
    day_ahead = fmean(price for day in days for price in day.day_ahead)
    gap = real_time / day_ahead - 1
    means = f"${real_time:.2f}", f"DAM: ${day_ahead:.2f}"
    yield Row(f"`{scenario}` mean lambda", *means, f"{gap:+.0%}", "within 30%", abs(gap) <= 0.3)
