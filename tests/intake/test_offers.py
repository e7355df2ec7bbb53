import pytest

from basepoint.events import topics
from basepoint.events.envelope import encode_input
from basepoint.market import offers
from basepoint.market.calendar import MINUTE
from basepoint.market.measurements import MeterData, SystemTelemetry, Telemetry, UnitTelemetry
from basepoint.market.network import Branch
from basepoint.market.operator import AsPlan, Clock
from basepoint.market.resources import FuelMix, RmrContract, Split, Starts
from basepoint.streaming.log import Record
from tests.harness import ahead, cop, hours, offer, resource, today, two_buses

CONTRACT = RmrContract(startup_fuel=400, startup_om=1500, input_output=((20, 300), (100, 1100)))


@pytest.fixture
def market(open_market):
    loads = {"node": "LZ", "qse": "LOAD", "hsl": 200, "breaker": "B1"}
    return open_market(
        resource("CT"),
        resource("DSR", dsr=True),
        resource("OLD", rmr=CONTRACT),
        resource("THEIRS", qse="RIVAL"),
        resource("CLR", load_control="controllable", **loads),
        resource("RELAY", load_control="relay", **loads),
    )


def as_offer(name="CT", **fields):
    usual = {
        "qse": "GEN" if name in ("CT", "OLD") else "LOAD",
        "id": name,
        "mw": 10,
        "prices": {"responsive": 5},
    }
    return offers.AsOffer(resource=name, **usual | {"expires": today(0)} | hours() | fields)


def test_a_rejection_lists_every_broken_rule_with_its_section(market):
    bad = offer(
        "CT",
        startup=10001,
        min_energy=121,
        curve=((50, 3200), (40, -251)),
        fuel_mix=FuelMix(fip_percent=60, fop_percent=41),
    )
    found = market.send(bad.model_copy(update={"min_energy": 245}), sender="GEN")
    assert found == [
        ("4.4.9.3.1", "MW falls from 50 to 40"),
        ("4.4.9.3.1", "the price falls from $3,200 to -$251"),
        ("4.4.11", "price $3,200 is above the $3,000 cap"),
        ("4.4.9.3.1", "price -$251 is below the -$250 floor"),
        ("4.4.9.2.1", "FIP and FOP percentages add up to 101, over 100"),
        *(("4.4.9.2.1", f"the {w} Startup Offer $10,001 is above $10,000, 200% of the generic cap")
          for w in ("hot", "intermediate", "cold")),
        ("4.4.9.2.1",
         "the Minimum-Energy Offer $245 is above $244.20, 200% of the generic cap"),  # 2 * 15 * $8.14
    ]  # fmt: skip


def test_an_offer_at_every_limit_is_accepted(market):
    steps = ((0, -250), (0, 0), *((n / 10, 10) for n in range(1, 8)), (1, 3000))
    market.ok(offer("CT", startup=10000, min_energy=120, curve=steps), sender="GEN")
    assert market.sections(offer("CT", curve=(*steps, (2, 3000))), sender="GEN") == ["4.4.9.3.1"]
    assert market.sections(offer("CT", curve=((0.9, 10),)), sender="GEN") == ["4.4.9.3.1"]


def test_a_submission_is_rejected_whole_and_its_verdict_keeps_a_copy(market):
    assert market.sections(cop("CT"), cop("NOBODY"), sender="GEN") == ["registration"]
    rejected = market.last(topics.REJECTED)
    assert (rejected.violations[0].item, rejected.items[0]["resource"]) == (2, "CT")
    assert market.sections(offers.DecommitRequest(resource="CT", **hours(1, 2))) == ["5.5.2(2)"]


@pytest.mark.parametrize("number", ["NaN", "Infinity", "-Infinity", "1e400"])
def test_nan_and_infinities_are_rejected(market, number):
    raw = encode_input("odd", "GEN", [cop("CT")]).replace(b'"hsl":100.0', b'"hsl":' + number.encode())
    market.log.append([Record(market.name, topics.INPUTS, raw)])
    market.clock(ahead(6))
    assert "hsl" in market.last(topics.REJECTED).violations[0].message


def test_unknown_names_are_rejected_and_a_client_cannot_stamp_the_time(market):
    plan = cop("CT").model_dump(mode="json")
    assert market.send(plan | {"time": "2011-08-01T00:00:00Z"}, {"type": "wish"}, sender="GEN") == [
        ("format", "time: Extra inputs are not permitted"),
        ("format", "unknown type 'wish'"),
    ]
    assert market.sections(Clock(time=ahead(6)), sender="GEN") == ["access"]
    assert market.sections(Clock(time=ahead(4))) == ["format"]


def test_a_qse_submits_only_for_itself(market):
    assert market.send(offer("THEIRS"), sender="GEN") == [
        ("registration", "no Resource THEIRS is registered to GEN")
    ]
    assert market.sections(
        offers.EnergyBid(qse="LOAD", id="1", point="LZ", curve=((5, 5),), **hours()), sender="GEN"
    ) == ["access"]
    assert market.sections(cop("CT"), sender="STRANGER") == ["registration"]


def test_a_repeat_of_a_key_is_dropped(market):
    raw = encode_input("once", "GEN", [cop("CT")])
    market.log.append([Record(market.name, topics.INPUTS, raw)] * 3)
    market.clock(ahead(6))
    assert [each.key for each in market.payloads(topics.ACCEPTED)].count("once") == 1


def test_curves_and_cops_close_an_hour_before_their_hour(market):
    market.clock(today(12, 59, 59))
    market.ok(offer("CT", span=hours(14, 15)), cop("CT", span=hours(14, 15)))
    market.clock(today(13))
    assert market.sections(offer("CT", span=hours(14, 15)), cop("CT", span=hours(14, 15))) == ["6.3", "6.3"]
    soon = {"start": today(13, 5), "end": today(13, 10), "mw": 50}
    assert market.sections(offers.OutputSchedule(resource="CT", **soon)) == ["6.3"]
    market.ok(offers.OutputSchedule(resource="DSR", **soon))


def test_a_dsr_pair_whose_joined_curve_would_fall_is_rejected(market):
    pair = {"resource": "DSR", "decremental": ((50, 10), (200, 25)), **hours()}
    market.ok(offers.IncDecOffer(incremental=((50, 30), (200, 60)), **pair))
    assert market.sections(
        offers.IncDecOffer(resource="DSR", incremental=((50, 5), (200, 60)), **hours())
    ) == ["6.5.7.3(3)(b)"]
    assert market.sections(offers.IncDecOffer(**pair | {"resource": "CT"})) == ["6.4.4"]


def test_startup_and_minimum_energy_are_frozen_in_a_committed_hour(market):
    market.ok(
        offer("CT"), offers.EnergyBid(qse="LOAD", id="1", point="LZ", curve=((50, 900),), **hours(5, 6))
    )
    market.ok(cop("CT", "OFF", lsl=10), offer("CT", low=10))
    market.clock(ahead(10))
    market.ok(offer("CT", 99, hours(5, 6)), offer("CT", span=hours(6, 7), startup=5))
    assert market.sections(offer("CT", span=hours(5, 6), startup=5)) == ["4.4.9.2.1"]
    assert market.sections(offers.Cancellation(of="three_part_offer", resource="CT", **hours(5, 6))) == [
        "4.4.9.2.1"
    ]


@pytest.mark.parametrize(
    ("item", "section"),
    [
        (as_offer(qse="LOAD"), "4.4.7.2.1(1)(b)"),
        (as_offer(prices={}), "4.4.7.2.1(1)(c)"),
        (as_offer(block="fixed"), "4.4.7.2.1(1)(g)(i)"),
        (as_offer("RELAY", block="fixed", mw=150.1), "4.4.7.2.1(1)(g)(i)"),
        (as_offer(expires=None), "4.4.7.2.1(1)(h)"),
        (as_offer(expires=ahead(4)), "4.4.7.2.1(1)(h)"),
        (as_offer(prices={"reg_up": 3000.01}), "4.4.7.2.1(3)"),
        (as_offer(prices={"reg_up": -0.01}), "4.4.7.2.1(3)"),
        (as_offer(mw=0.09), "4.4.7.2.1(4)"),
        (as_offer(linked=True, prices={"offline_non_spin": 1}), "4.5.1(4)(c)(iii)(A)"),
        (as_offer("OLD"), "4.4.8(a)"),
        (as_offer(**hours(23, 25)), "format"),
        (offer("OLD"), "4.4.8"),
        (cop("CT", lsl=101), "3.9.1"),
        (cop("CT", lsl=90, reserves={"reg_up": 11}), "3.9.1"),
        (cop("CT", span={"start": today(1, 30), "end": today(2)}), "format"),
        (offers.EnergyBid(qse="LOAD", id="1", point="LZ", curve=((5, 5), (9, 6)), **hours()), "4.4.9.6.1"),
        (offers.EnergyOnlyOffer(qse="GEN", id="1", point="LZ", curve=((5, 5), (9, 6)), block="fixed",
                                **hours()), "4.4.9.5.1"),
        (offers.PtpBid(qse="GEN", id="1", source="N1", sink="MARS", mw=5, price=1, **hours()),
         "registration"),
        (offers.SelfArranged(qse="LOAD", service="reg_up", mw=1, **hours()), "4.4.7.1"),
        (offers.Cancellation(of="energy_offer_curve", resource="CT", **hours()), "format"),
        (Telemetry(units={"CT": UnitTelemetry(status="ON", mw=1, lsl=9, hsl=8)}), "6.5.5.2"),
        (SystemTelemetry(bus_load={"9": 1}), "registration"),
        (MeterData(interval=today(0), generation={"CT": 1}), "11.1"),
        (resource("NEW", node="LZ"), "registration"),
        (resource("CT", qse="RIVAL"), "registration"),
        (two_buses().model_copy(update={"branches": (Branch(name="L", from_bus="1", to_bus="2", x=0),)}),
         "registration"),
    ],
)  # fmt: skip
def test_each_criterion_is_enforced(market, item, section):
    assert market.sections(item) == [section]


def test_offers_at_the_limits_of_4_4_7_2_1_are_accepted(market):
    market.ok(
        as_offer(mw=0.1, prices={"reg_up": 0, "responsive": 3000}), as_offer("RELAY", block="fixed", mw=150)
    )


def test_controllable_and_relay_offers_may_not_share_a_breaker(market):
    market.ok(as_offer("CLR", **hours(0, 12)))
    assert market.sections(as_offer("RELAY", **hours(11, 24))) == ["4.4.7.2.1(6)"]
    market.ok(as_offer("RELAY", **hours(12, 24)))


def test_an_offer_stamped_at_1000_is_late(market):
    market.clock(ahead(9, 59, 59))
    market.ok(as_offer())
    market.clock(ahead(10))
    assert market.sections(as_offer()) == ["4.4.7.2.1(2)"]


def test_the_as_plan_cannot_be_lowered(market):
    def plan(mw, **more):
        return AsPlan(mw={"reg_up": mw}, shares={"LOAD": 1}, **hours(), **more)

    market.ok(plan(50, load_resource_share=0.4))
    assert market.sections(plan(49, load_resource_share=0.4)) == ["4.2.1.1(6)"]
    market.clock(ahead(6) + MINUTE)
    market.ok(plan(60, load_resource_share=0.4))
    assert market.sections(plan(60, load_resource_share=0.6)) == ["4.2.1.1(2)"]
    assert [each.level for each in market.notices(subject="AS Plan posted")] == ["notice", "watch"]


def test_split_shares_stay_within_the_whole_and_start_class_follows_the_cold_start(market):
    shares = [resource(name, split=Split(facility="F", share=0.6)) for name in ("A", "B")]
    assert market.sections(*shares) == ["3.8", "3.8"]
    quick = resource("Q", start_minutes=Starts(hot=5, intermediate=20, cold=45))
    assert (quick.starts_within(30), quick.starts_within(60)) == (False, True)
