"""Which runs fall due as the clock moves, given the operator's deviations (5.2)."""

from dataclasses import dataclass, field
from datetime import date, datetime

from basepoint.events.runs import Run, RunKind
from basepoint.market import operator
from basepoint.market.calendar import CENTRAL, DAY, HOUR, MINUTE, day_of, day_start, floor
from basepoint.rules import timeline


@dataclass
class DayPlan:
    """How far the Day-Ahead process for one Operating Day has come."""

    day: date
    dam_close: datetime
    dam_start: datetime
    ruc_start: datetime
    """Of the DRUC, or of the HRUC that replaces it."""
    dam_started: bool = False
    awards_posted: datetime | None = None
    """When the DAM's result, or after an abort the SASM's, was posted."""
    sasm: timeline.SasmClock | None = None
    """Set once the DAM is aborted."""
    sasm_started: bool = False
    solving: bool = False
    """The DAM or SASM has started and not yet been posted, so the RUC waits."""
    ruc_run: Run | None = None
    adjustment_aborted: bool = False
    close_before: dict[datetime, datetime] = field(default_factory=dict)
    """By when each processing delay began, the DAM's close before it."""


class Timetable:
    def __init__(self, opening: operator.OpenMarket) -> None:
        self._opening = opening
        self._rules = opening.rulebook.timeline
        self._sced_step = opening.rulebook.sced.interval_minutes * MINUTE
        self._plans: dict[date, DayPlan] = {}
        self._last_sced = self._last_hruc = opening.time - DAY

    def operates(self, day: date) -> bool:
        return self._opening.first_day <= day <= (self._opening.last_day or date.max)

    def plan(self, day: date) -> DayPlan:
        if day not in self._plans:
            close = timeline.day_ahead(day, self._rules.dam_close)
            plan = DayPlan(day, close, close, timeline.day_ahead(day, self._rules.druc))
            plan.dam_started = self._opening.time >= close  # The market opened too late to have one.
            self._plans[day] = plan
        return self._plans[day]

    def advance(self, now: datetime) -> list[Run]:
        """The runs due at `now`. A clock that jumps gets the latest SCED and HRUC, not every missed one."""
        tomorrow = day_of(now) + DAY
        runs = self._day_ahead(self.plan(tomorrow), now) if self.operates(tomorrow) else []
        hour = floor(now, HOUR)
        if hour > self._last_hruc and self.operates(day_of(hour + HOUR)):
            self._last_hruc = hour
            if not any(run.kind == "HRUC" for run in runs):
                runs.append(self._hruc(now))
        tick = floor(now, self._sced_step)
        if tick > self._last_sced and self.operates(day_of(now)):
            self._last_sced = tick
            end = tick + self._sced_step
            runs.append(
                Run(kind="SCED", name=_name("SCED", tick), day=day_of(now), time=now, start=tick, end=end)
            )
        return runs

    def extension(self, delay: operator.ProcessingDelay) -> timeline.Extension:
        """Separate delays add up. One reported again, with a new estimate of its end, counts once."""
        plan = self.plan(delay.day)
        close = plan.close_before.get(delay.began, plan.dam_close)
        return timeline.extension(close, delay.began, delay.resolved, self._rules)

    def deviate(self, deviation: operator.Deviation) -> None:
        plan = self.plan(deviation.day)
        match deviation:
            case operator.ProcessingDelay():
                earliest = self.extension(deviation).earliest
                plan.close_before.setdefault(deviation.began, plan.dam_close)
                plan.dam_close = max(plan.dam_close, deviation.dam_start or earliest)
                plan.dam_start = max(plan.dam_start, plan.dam_close)
            case operator.PostponeDam():
                plan.dam_start, plan.dam_started = deviation.dam_start, False
            case operator.PostponeRuc():
                plan.ruc_start = deviation.ruc_start
            case operator.AbortDam():
                plan.sasm = timeline.sasm_clock(plan.day, deviation.sasm_start, self._rules)
                plan.ruc_start, plan.ruc_run, plan.solving = plan.sasm.hruc, None, False
            case operator.AbortAdjustmentPeriod():
                plan.adjustment_aborted = True

    def posted(self, run: Run, now: datetime, failed: bool) -> bool:
        """Notes that a DAM or SASM has ended. False if it no longer counts, having been aborted meanwhile."""
        plan = self.plan(run.day)
        if run.kind == "DAM" and plan.sasm:
            return False
        plan.solving = False
        if not failed:
            plan.awards_posted = now
        wait = self._rules.hruc_after_sasm_minutes * MINUTE
        earliest = now + wait if plan.sasm else timeline.druc_time(run.day, now, self._rules)
        plan.ruc_start = max(plan.ruc_start, earliest)
        return True

    def _day_ahead(self, plan: DayPlan, now: datetime) -> list[Run]:
        if plan.sasm and not plan.sasm_started and now >= plan.sasm.clearing:
            plan.sasm_started = plan.solving = True
            return [_whole_day("SASM", plan.day, now)]
        if not plan.sasm and not plan.dam_started and now >= plan.dam_start:
            plan.dam_started = plan.solving = True
            return [_whole_day("DAM", plan.day, now)]
        market_ran = plan.sasm_started if plan.sasm else plan.dam_started
        if plan.ruc_run or plan.solving or not market_ran or now < plan.ruc_start:
            return []
        plan.ruc_run = self._hruc(now, plan.day) if plan.sasm else _whole_day("DRUC", plan.day, now)
        return [plan.ruc_run]

    def _hruc(self, now: datetime, through: date | None = None) -> Run:
        """For the rest of the day, and for the next once its DRUC has run."""
        start = max(floor(now, HOUR) + HOUR, day_start(self._opening.first_day))
        tomorrow = day_of(now) + DAY
        last = through or (tomorrow if self.plan(tomorrow).ruc_run else day_of(start))
        end = day_start(last + DAY)
        return Run(kind="HRUC", name=_name("HRUC", now), day=day_of(start), time=now, start=start, end=end)


def _whole_day(kind: RunKind, day: date, now: datetime) -> Run:
    return Run(kind=kind, name=kind, day=day, time=now, start=day_start(day), end=day_start(day + DAY))


def _name(kind: RunKind, moment: datetime) -> str:
    local = moment.astimezone(CENTRAL)
    return f"{kind}-{local:%Y%m%d-%H%M}{'R' if local.fold else ''}"
