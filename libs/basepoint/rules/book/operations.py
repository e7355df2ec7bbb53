"""What the operator has posted or entered, apart from registrations and the timeline."""

from dataclasses import dataclass, field
from datetime import date, datetime

from basepoint.market import measurements, operator
from basepoint.market.calendar import HOUR, day_of, day_start, floor
from basepoint.rules.book.tables import Entry, Facts, Stamp, Table, Timeline

_FUEL = "fuel"


def with_constraint(
    standing: list[operator.OperatorConstraint], new: operator.OperatorConstraint
) -> list[operator.OperatorConstraint]:
    """It takes the place of those of its name with which it shares an hour."""

    def gives_way(old: operator.OperatorConstraint) -> bool:
        same_name = old.constraint.name == new.constraint.name
        return same_name and floor(old.start, HOUR) < new.end and floor(new.start, HOUR) < old.end

    place = next((n for n, old in enumerate(standing) if gives_way(old)), len(standing))
    return [*standing[:place], new, *(old for old in standing[place:] if not gives_way(old))]


@dataclass
class Operations:
    forecasts: Table[str, measurements.LoadForecast] = field(default_factory=Table)
    as_plan: Table[None, operator.AsPlan] = field(default_factory=Table)
    crrs: Table[tuple[str, str], operator.Crr] = field(default_factory=Table)
    rmr_available: Table[str, operator.RmrAvailability] = field(default_factory=Table)
    overrides: Timeline[operator.ManualOverride] = field(default_factory=Timeline)
    constraints: list[operator.OperatorConstraint] = field(default_factory=list)
    proxy_days: dict[date, operator.ProxyDay] = field(default_factory=dict)
    _fuel: Timeline[measurements.FuelPrices] = field(default_factory=Timeline)

    def take(self, item: object, stamp: Stamp) -> None:
        match item:
            case measurements.LoadForecast():
                for zone in item.zones:
                    self.forecasts.put(zone, item, stamp)
            case measurements.FuelPrices():
                self._fuel.put(_FUEL, item, stamp, day_start(item.day))
            case operator.AsPlan():
                self.as_plan.put(None, item, stamp)
            case operator.Crr():
                self.crrs.put((item.qse, item.id), item, stamp)
            case operator.RmrAvailability():
                self.rmr_available.put(item.resource, item, stamp)
            case operator.ProxyDay():
                self.proxy_days[item.day] = item
            case operator.OperatorConstraint():
                self.constraints = with_constraint(self.constraints, item)
            case operator.ManualOverride():
                self.overrides.put(item.resource, item, stamp, item.start, item.end)

    @property
    def has_fuel_prices(self) -> bool:
        return bool(self._fuel.held)

    def fuel_on(self, day: date) -> Entry[measurements.FuelPrices]:
        """A day's prices or, until they exist, the latest earlier ones. Some precede every Resource."""
        return self._fuel.nearest(_FUEL, day_start(day))

    def forget(self, before: datetime) -> None:
        for facts in vars(self).values():
            if isinstance(facts, Facts):
                facts.forget(before)
        self.proxy_days = {day: each for day, each in self.proxy_days.items() if day >= day_of(before)}
        self.constraints = [each for each in self.constraints if each.end > before]
