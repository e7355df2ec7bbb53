"""Each hour is settled once, and make-whole reaches the guarantee and stops there."""

import shelve

import pytest

from basepoint.market.measurements import FuelPrices, MeterData
from basepoint.market.offers import Cancellation
from basepoint.market.operator import AbortDam, AdoptRules, RucChange, RucReview
from tests.checker.story import committed, default_rules, key, opened
from tests.harness import D, ahead, changed, cop, hours, today


def verdicts(story, charge, name, hour, *amounts):
    """What is said of each amount in turn, shortened to `above` or `short`."""
    said = []
    for amount in amounts:
        story.pay(charge, name, hour, amount)
        said.append([next((w for w in ("above", "short") if w in each), each) for each in story.faults()])
    return said


def assert_due(story, charge, name, hour, amount):
    assert verdicts(story, charge, name, hour, amount - 1, amount + 1, amount) == [["short"], ["above"], []]


def dam_day(*awards, until=12, price=30):
    story = opened()
    story.dam(*awards, price=price)
    story.give(awards[0][0], 10, SUO=5000)
    story.scan(today(10), **{awards[0][0]: True})
    story.scan(today(until), **{awards[0][0]: False})
    story.clock(today(12))
    return story


def test_the_dam_guarantees_the_start_and_minimum_energy():
    story = dam_day(("G", 10, 20, 5000), ("G", 11, 20, None))
    assert_due(story, "DAMWAMT", "G", 10, 5000 + 2 * 20 * (40 - 30))


def test_an_awarded_hour_off_line_earns_its_revenue_but_has_no_cost():
    story = dam_day(("G", 10, 20, 5000), ("G", 11, 20, None), until=11)
    assert_due(story, "DAMWAMT", "G", 10, 5000 + 20 * 40 - 2 * 20 * 30)


def test_the_curve_is_capped_on_the_operating_days_fuel():
    """The curve is above $35 from 20 MW. The cap is 14 times the fuel price, so $28 with gas at $2."""
    story = dam_day(("G", 10, 100, 5000))
    story.send(FuelPrices(day=D, fip=2, fop=14))
    assert_due(story, "DAMWAMT", "G", 10, 5000 + 20 * 40 + 80 * 28 - 100 * 30)


def test_a_trains_profit_in_one_configuration_offsets_its_loss_in_another():
    """At $150, CC1's hour leaves 5,000 + 800 - 3,000 unpaid, and CC2's earns 9,000 - 2,400 - 3,000."""
    story = opened()
    story.dam(("CC1", 10, 20, 5000), ("CC2", 11, 60, 3000), price=150)
    story.give("CC1", 10, SUO=5000)
    story.give("CC2", 11, SUO=3000)
    assert story.faults() == []
    story.pay("DAMWAMT", "CC1", 10, 2800)
    assert story.faults() == ["T's $2,800.00 of DAMWAMT from HE11 lifts it above its guarantee: $0.00 is due"]


def test_a_dam_that_was_aborted_before_it_was_posted_earns_nothing():
    story = opened()
    story.send(AbortDam(day=D, reason="it hangs", sasm_start=ahead(12)))
    story.dam(("G", 10, 20, 5000))
    story.pay("DAMWAMT", "G", 10, 200)
    assert story.faults("hour") == ["in HE11, G has -$200.00 of DAMWAMT with no commitment"]


def ruc_day(mwh=5, price=10, prepare=lambda story: None, rate=40):
    story = opened()
    prepare(story)
    story.ruc("G", 10, 12)
    story.scan(today(10), G=True)
    story.clock(today(12))
    for hour in (10, 11):
        story.give("G", hour, RUC=1, MEPR=rate)
    story.give("G", 10, SUPR=5000, RUCSUFLAG=1)
    story.real_time(10, 12, price, G=mwh)
    return story


@pytest.mark.parametrize(
    ("mwh", "price", "due"),
    [
        (5, 10, 5000 + 40 * (40 - 10)),
        (2, 10, 5000 + 16 * (40 - 10)),
        (10, 50, 5000 + 40 * (40 - 50) - 40 * (50 - 30)),
        (10, 10, 5000 + 40 * (40 - 10)),
    ],
    ids=["at LSL", "below LSL", "a margin above LSL", "a loss above LSL"],
)
def test_ruc_guarantees_the_start_and_the_minimum_energy_that_was_metered(mwh, price, due):
    assert_due(ruc_day(mwh, price), "RUCMWAMT", "G", 10, due)


def test_a_margin_in_the_qses_own_hour_reduces_the_ruc_payment():
    story = ruc_day()
    story.clock(today(13))
    story.real_time(12, 13, 100, G=5)
    story.give("G", 12, QCLAW=1, LSL=20, MEPR=40)
    assert_due(story, "RUCMWAMT", "G", 10, 6200 - 20 * (100 - 40))


def test_a_unit_with_no_offer_is_guaranteed_its_cap_on_the_operating_days_fuel():
    def withdraw(story):
        story.send(Cancellation(of="three_part_offer", resource="G", **hours()))

    stale, fresh = (ruc_day(prepare=withdraw, rate=15 * fuel) for fuel in (4, 12))
    for story in (stale, fresh):
        story.send(FuelPrices(day=D, fip=12, fop=14))
    assert stale.faults("rate") == [
        "in HE11, G has a MEPR of $60.00, but its offer and the day's fuel prices give $180.00"
    ]
    assert_due(fresh, "RUCMWAMT", "G", 10, 5000 + 40 * (180 - 10))


def test_a_guarantee_follows_the_rulebook_adopted_for_its_day():
    """Capped, the $40 offer counts as 15 times gas at $2."""

    def adopt(story):
        capped = changed(default_rules(), settlement={"guarantee_capped": True})
        story.send(AdoptRules(from_day=D, rulebook=capped), FuelPrices(day=D, fip=2, fop=14))

    assert_due(ruc_day(prepare=adopt, rate=30), "RUCMWAMT", "G", 10, 5000 + 40 * (30 - 10))


def test_a_day_that_was_put_away_is_judged_again_when_its_meter_is_corrected(tmp_path):
    story = ruc_day()
    story.pay("RUCMWAMT", "G", 10, 6200)
    for day in range(2, 8):
        story.send(cop("G", "OFF", hours(24 * day, 24 * day + 1)))
        story.clock(today(24 * day + 24))
    story.send(MeterData(interval=today(10), generation={"G": 0}))
    story.publish({key("RTMG", today(10), "G"): 0})
    with shelve.open(str(tmp_path / "days")) as store:
        assert story.faults(store=store) == [
            "G's $6,200.00 of RUCMWAMT from HE11 lifts it above its guarantee: $6,050.00 is due"
        ]
        assert str(D) in store


def test_ruc_guarantees_only_the_step_above_what_the_qse_had_committed():
    """40 MW more at $40, which sell at $10, and the $3,000 move."""
    story = opened()
    story.send(cop("CC1", span=hours(9, 11), lsl=20, hsl=50))
    story.ruc("CC2", 10, 11)
    story.scan(today(9), CC1=True)
    story.scan(today(10), CC1=False, CC2=True)
    story.clock(today(11))
    committed(story, "CC2", 10, 11, SUPR=3000, RUCSUFLAG=1)
    story.real_time(10, 11, CC1=0, CC2=15)
    assert_due(story, "RUCMWAMT", "CC2", 10, 3000 + 40 * (40 - 10))


def test_a_restart_payment_is_less_the_losses_that_the_unit_was_spared():
    story = opened()
    story.scan(ahead(11), G=True)
    story.ruc("G", 2, 3, "decommit")
    story.scan(today(2), G=False)
    story.clock(today(3))
    story.give("G", 2, RUCD=1, MEPR=40, SUPR=5000)
    story.real_time(2, 3)
    assert verdicts(story, "RUCDCAMT", "G", 2, 5000, 5000 - 20 * (40 - 10)) == [["above"], []]


@pytest.mark.parametrize("flag", ["RUC", "QCLAW"])
def test_an_hour_with_a_dam_award_is_not_rucs_too(flag):
    story = opened()
    story.dam(("G", 10, 20, None))
    story.ruc("G", 10, 11)
    assert story.faults("hour") == []
    story.give("G", 10, **{flag: 1})
    assert story.faults("hour") == ["in HE11, G is settled by both the DAM and RUC"]


def test_a_train_has_one_ruc_hour_at_a_time():
    story = opened()
    for name in ("CC1", "CC2"):
        story.ruc(name, 10, 11)
        committed(story, name, 10, 11)
    assert story.faults() == ["in HE11, T is settled by RUC more than once"]


def test_ruc_hours_are_those_that_the_review_leaves():
    story = opened()
    story.ruc("G", 10, 12, manual_review=True)
    committed(story, "G", 11, 12)
    unordered = "in HE12, G is settled as committed, which no RUC ordered"
    assert story.faults() == [unordered]
    dropped = RucChange(action="deselect", resource="G", reason="not needed", **hours(11, 12))
    story.send(RucReview(day=D, run="DRUC", changes=[dropped]))
    assert story.faults() == ["in HE11, G is not settled as committed, which RUC ordered"]
    committed(story, "G", 10, 11)
    assert story.faults() == [unordered]


def test_hours_that_the_qse_committed_before_the_review_are_its_own():
    story = opened()
    story.ruc("G", 10, 11, manual_review=True)
    story.send(cop("G", span=hours(10, 11)))
    story.send(RucReview(day=D, run="DRUC"))
    story.give("G", 10, MEPR=40)
    assert story.faults() == []
    committed(story, "G", 10, 11)
    assert story.faults() == ["in HE11, G is settled as RUC's, though its QSE had already committed it"]
