"""What a RUC-committed or decommitted Resource is paid or charged (5.7.1 to 5.7.3)."""

from functools import cached_property
from itertools import groupby

from basepoint.market.determinants import WHOLE_DAY, Slot, Who
from basepoint.rules.settlement.real_time import reading
from basepoint.rules.settlement.sheet import Sheet
from basepoint.rules.settlement.term import FOUR, ZERO, Term, greater, lesser, number, total


class RucDay:
    """A Resource's Operating Day, in the terms of 5.7."""

    def __init__(self, sheet: Sheet, unit: Who) -> None:
        self._sheet, self._unit = sheet, unit
        self.hours = [hour for hour in sheet.hours if sheet.is_set("RUC", hour, unit)]
        self._intervals = [slot for hour in self.hours for slot in hour.intervals()]

    @cached_property
    def guarantee(self) -> Term:
        """RUCG (5.7.1.1): a $6,000 start and two hours at 100 MW and $40 make $14,000."""
        sheet, unit = self._sheet, self._unit
        starts = [hour for hour in self.hours if sheet.is_set("RUCSUFLAG", hour, unit)]
        startup = total(self.startup_price(hour) * sheet.need("RUCSUFLAG", hour, unit) for hour in starts)
        return self._daily("RUCG", startup + total(map(self._min_energy_cost, self._intervals)))

    @cached_property
    def min_energy_revenue(self) -> Term:
        """RUCMEREV (5.7.1.2)."""
        return self._daily("RUCMEREV", total(self.price(s) * self._up_to_lsl(s) for s in self._intervals))

    @cached_property
    def margin_above_lsl(self) -> Term:
        """RUCEXRR (5.7.1.3). A loss in one interval offsets a gain in another."""
        margins = ((self.price(s) - self._cost_above_lsl(s)) * self._above_lsl(s) for s in self._intervals)
        return self._daily("RUCEXRR", greater(ZERO, total(margins)))

    @cached_property
    def qse_margin(self) -> Term:
        """RUCEXRQC (5.7.1.4)."""
        sheet = self._sheet
        others = (slot for hour in sheet.hours if hour not in self.hours for slot in hour.intervals())
        margins = (
            self.price(s) * self._metered(s)
            - self._min_energy_cost(s)
            - self._cost_above_lsl(s) * self._above_lsl(s)
            for s in others
            if sheet.is_set("QCLAW", s, self._unit)
        )
        return self._daily("RUCEXRQC", greater(ZERO, total(margins)))

    @cached_property
    def hour_count(self) -> Term:
        return self._daily("RUCHR", number(len(self.hours)))

    def clawback_factors(self) -> tuple[Term, Term]:
        """RUCCBFR and RUCCBFC (5.7.2(2) and (3)): 100% and 50% for a slow unit with no DAM offer."""
        sheet = self._sheet
        offered, fast = (sheet.default(flag, WHOLE_DAY, self._unit) for flag in ("TPOFLAG", "HHSFLAG"))
        alerts = [sheet.need("EEAFLAG", hour) for hour in self.hours if sheet.is_set("EEAFLAG", hour)]
        cases = sheet.rules.clawback.half_hour_start if fast.value else sheet.rules.clawback.standard
        if alerts:
            factors = cases.offer_eea if offered.value else cases.no_offer_eea
        else:
            factors = cases.offer if offered.value else cases.no_offer
        case = (offered, fast, *alerts[:1])
        note = f"rulebook {sheet.rules.name}{'' if alerts else '; no EEA in its RUC hours'}"
        return (
            self._daily("RUCCBFR", Term(factors.ruc_hours, "factor", case, note=note)),
            self._daily("RUCCBFC", Term(factors.qse_intervals, "factor", case, note=note)),
        )

    def startup_price(self, hour: Slot) -> Term:
        return self._offer_or_cap("SUPR", "SUO", "SUCAP", hour)

    def min_energy_price(self, slot: Slot) -> Term:
        return self._offer_or_cap("MEPR", "MEO", "MECAP", slot)

    def price(self, slot: Slot) -> Term:
        return self._sheet.need("RTSPP", slot, self._unit)

    def lsl_energy(self, slot: Slot) -> Term:
        return self._sheet.need("LSL", slot, self._unit) / FOUR

    def _metered(self, slot: Slot) -> Term:
        return reading(self._sheet, "RTMG", slot, self._unit)

    def _up_to_lsl(self, slot: Slot) -> Term:
        return lesser(self.lsl_energy(slot), self._metered(slot))

    def _above_lsl(self, slot: Slot) -> Term:
        return greater(ZERO, self._metered(slot) - self.lsl_energy(slot))

    def _min_energy_cost(self, slot: Slot) -> Term:
        return self.min_energy_price(slot) * self._up_to_lsl(slot)

    def _cost_above_lsl(self, slot: Slot) -> Term:
        sheet, unit = self._sheet, self._unit
        if sheet.rules.settlement.cost_above_lsl == "cap" and (cap := sheet.get("RTEOCOST", slot, unit)):
            return cap
        return (sheet.need if self._above_lsl(slot).value else sheet.default)("RTAIEC", slot, unit)

    def _offer_or_cap(self, name: str, offer: str, cap: str, slot: Slot) -> Term:
        sheet, unit = self._sheet, self._unit
        known = [term for each in (offer, cap) if (term := sheet.get(each, slot, unit))]
        if not known:
            return sheet.need(name, slot, unit)
        capped = sheet.rules.settlement.guarantee_capped and len(known) == 2
        return sheet.define(name, slot, unit, lambda: lesser(*known) if capped else known[0])

    def _daily(self, name: str, formula: Term) -> Term:
        return self._sheet.define(name, WHOLE_DAY, self._unit, lambda: formula)


def make_whole_payment(day: RucDay) -> Term:
    """RUCMWAMT for each RUC hour (5.7.1): $8,000 short over two hours is -$4,000."""
    unpaid = day.guarantee - day.min_energy_revenue - day.margin_above_lsl - day.qse_margin
    return -greater(ZERO, unpaid) / day.hour_count


def clawback_charge(day: RucDay) -> Term:
    """RUCCBAMT for each RUC hour (5.7.2(5)): $12,000 over the guarantee, at 50% for 2 hours, is $3,000."""
    ruc_hours, qse_intervals = day.clawback_factors()
    surplus = day.min_energy_revenue + day.margin_above_lsl - day.guarantee
    if surplus.exceeds(ZERO):
        amount = (surplus * ruc_hours + day.qse_margin * qse_intervals) / day.hour_count
        return amount.because("the RUC hours alone earn more than the guarantee")
    amount = greater(ZERO, surplus + day.qse_margin) * qse_intervals / day.hour_count
    return amount.because("the RUC hours alone do not earn more than the guarantee")


def decommitment_payments(sheet: Sheet, unit: Who) -> dict[Slot, Term]:
    """RUCDCAMT (5.7.3): the restart, less the losses that being off line spared, over each unbroken block."""
    day, amounts = RucDay(sheet, unit), dict[Slot, Term]()
    for decommitted, block in groupby(sheet.hours, lambda hour: sheet.is_set("RUCD", hour, unit)):
        if decommitted:
            hours = list(block)
            spared = total(
                greater(ZERO, day.min_energy_price(slot) - day.price(slot)) * day.lsl_energy(slot)
                for hour in hours
                for slot in hour.intervals()
            )
            amount = -greater(ZERO, day.startup_price(hours[0]) - spared) / number(len(hours))
            amounts |= dict.fromkeys(hours, amount)
    return amounts


def _daily_amounts(sheet: Sheet, unit: Who) -> tuple[Term, Term]:
    day = RucDay(sheet, unit)
    return make_whole_payment(day), clawback_charge(day)


def flagged(sheet: Sheet, name: str, hour: Slot) -> list[Who]:
    return sorted(who for who, flag in sheet.rows(name, hour) if flag.value)


def unit_lines(sheet: Sheet, hour: Slot) -> list[Term]:
    committed = [(who, sheet.once(_daily_amounts, Who(*who[:3]))) for who in flagged(sheet, "RUC", hour)]
    decommitted = [
        (who, sheet.once(decommitment_payments, Who(*who[:3]))) for who in flagged(sheet, "RUCD", hour)
    ]
    return (
        sheet.lines("RUCMWAMT", hour, [(who, amounts[0]) for who, amounts in committed])
        + sheet.lines("RUCCBAMT", hour, [(who, amounts[1]) for who, amounts in committed])
        + sheet.lines("RUCDCAMT", hour, [(who, amounts[hour]) for who, amounts in decommitted])
    )
