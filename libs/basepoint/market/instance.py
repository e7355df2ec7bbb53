"""A unit commitment instance in the terms of Power Grid Lib's pglib-uc."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from basepoint.market.base import Amount, Model, Number

Count = Annotated[int, Field(ge=0, le=1_000_000)]


class StartTier(Model):
    lag: Count
    cost: Amount


class CostPoint(Model):
    mw: Amount
    cost: Number


class Thermal(Model):
    name: str = ""
    must_run: bool
    power_output_minimum: Amount
    power_output_maximum: Amount
    ramp_up_limit: Amount
    ramp_down_limit: Amount
    ramp_startup_limit: Amount
    ramp_shutdown_limit: Amount
    time_up_minimum: Count
    time_down_minimum: Count
    power_output_t0: Amount
    unit_on_t0: bool
    time_down_t0: Count
    time_up_t0: Count
    startup: Annotated[tuple[StartTier, ...], Field(min_length=1)]
    piecewise_production: Annotated[tuple[CostPoint, ...], Field(min_length=1)]

    @model_validator(mode="after")
    def _convex_over_its_range(self) -> Self:
        points = self.piecewise_production
        ends = (points[0].mw - self.power_output_minimum, points[-1].mw - self.power_output_maximum)
        if max(map(abs, ends)) > 1e-6 or any(b.mw < a.mw for a, b in pairwise(points)):
            raise ValueError("piecewise_production must rise from the minimum output to the maximum")
        if any(b < a - 1e-4 * max(1.0, abs(a)) for (*_, a), (*_, b) in pairwise(self.steps())):
            raise ValueError("piecewise_production must be convex")
        return self

    def steps(self) -> list[tuple[float, float, float]]:
        """Each piece's first MW, last MW and price."""
        pieces = pairwise(self.piecewise_production)
        return [(a.mw, b.mw, (b.cost - a.cost) / (b.mw - a.mw)) for a, b in pieces if b.mw > a.mw + 1e-9]


class Renewable(Model):
    name: str = ""
    power_output_minimum: tuple[Amount, ...]
    power_output_maximum: tuple[Amount, ...]


class Instance(Model):
    time_periods: Annotated[int, Field(ge=1)]
    demand: tuple[Amount, ...]
    reserves: tuple[Amount, ...]
    thermal_generators: dict[str, Thermal]
    renewable_generators: dict[str, Renewable] = {}

    @model_validator(mode="after")
    def _one_value_a_period(self) -> Self:
        series = {"demand": self.demand, "reserves": self.reserves}
        for name, unit in self.renewable_generators.items():
            series[f"{name}.power_output_minimum"] = unit.power_output_minimum
            series[f"{name}.power_output_maximum"] = unit.power_output_maximum
        for name, values in series.items():
            if len(values) != self.time_periods:
                raise ValueError(f"{name} has {len(values)} values for {self.time_periods} periods")
        return self


class UnitSchedule(Model):
    on: tuple[bool, ...]
    mw: tuple[float, ...]
    reserve: tuple[float, ...]
