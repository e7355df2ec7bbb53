import pytest

from basepoint.events import topics
from basepoint.market import operator
from basepoint.market.calendar import MINUTE, steps
from basepoint.market.offers import AsOffer, Cancellation, EnergyBid, SelfArranged
from basepoint.market.resources import RmrContract, Starts
from tests.harness import D, ahead, cop, hours, offer, resource, today

WHY = {"day": D, "reason": "a fault"}
BID = EnergyBid(qse="LOAD", id="1", point="LZ", curve=((50, 900),), **hours())


@pytest.fixture
def market(open_market):
    market = open_market(resource("A"), resource("SLOW", lsl=10, start_minutes=Starts.flat(120)))
    market.forecast(90)
    market.ok(
        cop("A"), operator.AsPlan(mw={"responsive": 40}, shares={"LOAD": 0.75, "TOWN": 0.25}, **hours())
    )
    return market


def runs(market, until):
    market.clock(*steps(market_time(market), until + 5 * MINUTE, 5 * MINUTE))
    cut = market.payloads(topics.DAM_SNAPSHOTS) + market.payloads(topics.RUC_SNAPSHOTS)
    return [(each.run.kind, each.run.time) for each in cut]


def market_time(market):
    return max(
        [ahead(9), *(a.items[0].time for a in market.payloads(topics.ACCEPTED) if a.items[0].type == "clock")]
    )


def as_offer(name, mw):
    return AsOffer(
        qse="GEN", id=name, resource="A", mw=mw, prices={"responsive": 4}, expires=today(0), **hours()
    )


def test_a_normal_day_has_its_dam_at_1000_and_its_druc_at_1430(market):
    assert runs(market, ahead(23)) == [("DAM", ahead(10)), ("DRUC", ahead(14, 30)), ("HRUC", ahead(23))]


def test_a_processing_delay_extends_submissions_and_the_dam(market):
    market.clock(ahead(9, 50))
    delay = operator.ProcessingDelay(began=ahead(9, 20), resolved=ahead(9, 50), **WHY)
    assert market.send(delay.model_copy(update={"dam_start": ahead(10, 30)})) == [
        (
            "4.5.1(1)",
            "a DAM start at 2011-08-02 10:30 CDT is too early; the earliest allowed is 2011-08-02 10:40 CDT",
        )
    ]
    assert (
        "latest allowed is 2011-08-02 10:50"
        in market.send(delay.model_copy(update={"dam_start": ahead(11)}))[0][1]
    )
    market.ok(delay)
    market.clock(ahead(10, 35))
    market.ok(BID)
    assert runs(market, ahead(11)) == [("DAM", ahead(10, 40))]
    assert market.notices(section="4.5.1(1)")[0].until == ahead(10, 40)


def test_the_notice_says_when_the_upper_limit_cuts_an_extension_short(market):
    market.clock(ahead(9, 35))
    market.ok(operator.ProcessingDelay(began=ahead(9, 5), resolved=ahead(9, 35), **WHY))
    assert (
        "starts at 2011-08-02 10:35 CDT. That is less than the delay"
        in market.notices(section="4.5.1(1)")[0].details
    )


def test_a_late_dam_moves_the_druc_and_its_watch_has_all_four_contents(market):
    market.ok(operator.PostponeDam(dam_start=ahead(14, 5), **WHY))
    market.clock(ahead(10))
    assert market.sections(BID) == ["4.5.1(1)"]
    assert (
        "earliest allowed is 2011-08-02 15:05"
        in market.send(operator.PostponeRuc(ruc_start=ahead(14, 45), **WHY))[0][1]
    )
    assert runs(market, ahead(16)) == [("DAM", ahead(14, 5)), ("DRUC", ahead(15, 5))]
    (watch,) = market.notices(level="watch")
    assert ("14:05" in watch.details, "10:00" in watch.interim, watch.until, watch.reason) == (
        True,
        True,
        ahead(15, 5),
        "a fault",
    )


def test_an_aborted_dam_gives_way_to_a_sasm_and_an_hruc(market):
    market.ok(operator.PostponeDam(dam_start=ahead(20), **WHY), as_offer("OLD", 40))
    market.ok(SelfArranged(qse="TOWN", service="responsive", mw=10, **hours()))
    market.clock(ahead(15, 30))
    assert (
        "earliest allowed is 2011-08-02 16:30"
        in market.send(operator.AbortDam(sasm_start=ahead(16), **WHY))[0][1]
    )
    market.ok(operator.AbortDam(sasm_start=ahead(16, 30), **WHY))
    assert market.sections(BID) == ["4.1.2(2)"]
    market.ok(Cancellation(of="as_offer", qse="GEN", id="OLD", **hours()), as_offer("NEW", 8), sender="GEN")
    market.clock(ahead(16, 30))
    assert market.sections(as_offer("LATE", 5)) == ["4.4.7.2.1(2)"]
    market.ok(SelfArranged(qse="LOAD", service="responsive", mw=6, **hours()))
    market.clock(ahead(17))
    assert market.sections(SelfArranged(qse="LOAD", service="responsive", mw=7, **hours())) == ["5.2.2.2(8)"]
    assert (
        "earliest allowed is 2011-08-02 18:30"
        in market.send(operator.PostponeRuc(ruc_start=ahead(18), **WHY))[0][1]
    )

    assert runs(market, ahead(21)) == [("SASM", ahead(17, 5)), ("HRUC", ahead(18, 30))]
    hour = market.last(topics.DAM_RESULTS).hours[0]  # 40 MW less LOAD's 6; TOWN did not self-arrange again.
    assert (hour.procured, hour.shortfall, hour.mcpc["responsive"]) == (
        {"responsive": 8},
        {"responsive": 26},
        4,
    )
    assert [(i.resource, i.start, i.end) for i in market.last(topics.RUC_RESULTS).recommended] == [
        ("SLOW", today(0), today(24))
    ]
    (emergency,) = market.notices(level="emergency_condition")
    assert ("SASM begins at 2011-08-02 16:30" in emergency.details, emergency.until) == (True, ahead(18, 30))
    assert [each.qse for each in market.notices(section="5.2.2.2(9)")] == ["GEN"]
    assert [each.qse for each in market.notices(section="5.2.2.2(8)")] == ["GEN", "LOAD"]
    assert market.lines("RTPCRRAMT")["HE1 GEN"] == "-32.00"
    assert (market.lines("RTRRAMT")["HE1 LOAD"], market.lines("RTRRAMT")["HE1 TOWN"]) == (
        "22.59",
        "9.41",
    )  # 24 to 10
    assert market.given("RUCCAPSNAP")["HE1 GEN HRUC-20110802-1830"] == 100


def test_a_cleared_dam_cannot_be_aborted(market):
    market.clock(ahead(10))
    assert market.sections(operator.AbortDam(sasm_start=ahead(12), **WHY)) == ["4.1.2(2)"]


def test_an_aborted_adjustment_period_freezes_plans_but_sced_goes_on(market):
    market.ok(operator.AbortAdjustmentPeriod(**WHY))
    assert market.sections(cop("A", span=hours(20, 21))) == ["4.1.2(3)"]
    market.scan(50, A=("ON", 50, 0, 100))
    market.clock(today(0))
    assert market.last(topics.SCED_RESULTS).base_points[0].mw == 50
    assert market.notices(level="emergency_condition")[0].until == today(24)


def test_an_rmr_unit_is_offered_to_ruc_alone_and_its_qse_hears_with_the_others(open_market):
    contract = RmrContract(startup_fuel=400, startup_om=1500, input_output=((20, 300), (100, 1100)))
    slow = {"lsl": 20, "start_minutes": Starts.flat(120)}
    market = open_market(
        resource("OLD", qse="RIVAL", category="gas_steam_reheat", rmr=contract, **slow), resource("B", **slow)
    )
    market.forecast(150)
    market.ok(operator.RmrAvailability(resource="OLD", **hours()), offer("B"), BID)
    market.clock(ahead(10), ahead(14, 30))
    assert market.sections(operator.RmrAvailability(resource="OLD", **hours())) == ["4.4.8(a)"]
    assert [unit.resource.name for unit in market.last(topics.DAM_SNAPSHOTS).units] == ["B"]
    terms = market.last(topics.RUC_SNAPSHOTS).units[1].hours[0]
    assert (terms.startup.cold, terms.min_energy) == (4600, 102)
    told = [e.header.source for e in market.events(topics.NOTICES) if e.payload.area == "qse"]
    assert (len(told), len(set(told))) == (2, 1)


def test_under_manual_review_nothing_is_committed_until_the_operator_decides(market):
    market.forecast(150, hours(10, 14))
    market.ok(operator.ReviewMode(manual=True))
    market.clock(ahead(10), ahead(14, 30))
    assert market.given("RUC") == {}
    drop = {
        "action": "deselect",
        "resource": "SLOW",
        "start": "2011-08-03T13:00-05:00",
        "end": "2011-08-03T14:00-05:00",
    }
    review = {"type": "ruc_review", "day": str(D), "run": "DRUC"}
    assert market.send(review | {"changes": [drop]}) == [("format", "changes.0.reason: Field required")]
    market.ok(review | {"changes": [drop | {"reason": "the forecast is high"}]})
    assert list(market.given("RUC")) == [f"HE{hour} GEN SLOW DRUC" for hour in (11, 12, 13)]
    assert [each.reason for each in market.notices(area="secure")] == ["the forecast is high"]
    assert market.notices(qse="GEN")[0].subject == "DRUC commits SLOW"
    assert market.sections(review) == ["5.5.2(3)"]
