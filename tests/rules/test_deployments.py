import pytest

from basepoint.events import topics
from basepoint.market.measurements import SystemTelemetry, Telemetry
from basepoint.market.operator import DeployReserves, RecallReserves
from basepoint.market.resources import Configuration, Starts
from basepoint.market.saved import from_json, to_json
from basepoint.rules.book import Book
from basepoint.rules.sced import dispatch_limits
from tests.harness import cop, hours, offer, resource, today, two_buses
from tests.rules.books import Desk, unit


def deploy(mw=None, service="responsive", **more):
    return DeployReserves(service=service, mw=mw, reason="A unit tripped", **more)


def recall(mw=None, service="responsive", **more):
    return RecallReserves(service=service, mw=mw, **more)


def carrying(mw):
    return unit(50, reserves={"responsive": mw})


def high_limits(desk):
    rules = desk.book.opening.rulebook
    return {each.resource: dispatch_limits(each, rules)[1] for each in desk.snapshot().units}


@pytest.fixture
def desk(rules):
    """Two 100 MW units. A carries 30 MW of Responsive Reserve and B 10, until B takes all 40 at 0100."""
    desk = Desk(rules, resource("A"), resource("B", qse="RIVAL", node="N2"))
    for name, first, second in (("A", 30, 0), ("B", 10, 40)):
        desk.send(cop(name, span=hours(0, 1), reserves={"responsive": first}))
        desk.send(cop(name, span=hours(1, 2), reserves={"responsive": second}))
    desk.clock(today(0, 30))
    desk.scan(A=carrying(30), B=carrying(10))
    return desk


def test_a_deployment_is_shared_by_responsibility_and_released_until_it_is_recalled(desk):
    public, *private = desk.send(deploy(20))
    assert (public.area, public.section, public.details) == (
        "public",
        "6.5.7.6.2.2",
        "20 MW is now deployed.",
    )
    assert {each.qse: each.details for each in private} == {
        "GEN": "A has 15 MW released to SCED.",
        "RIVAL": "B has 5 MW released to SCED.",
    }
    assert high_limits(desk) == {"A": 85, "B": 95}
    desk.send(deploy(500))
    assert (desk.book.deployments.mw("responsive"), high_limits(desk)) == (40, {"A": 100, "B": 100})
    assert from_json(Book, to_json(desk.book)).deployments == desk.book.deployments
    desk.send(recall(8))
    assert high_limits(desk) == {"A": 94, "B": 98}
    desk.send(recall())
    assert (desk.book.deployments.mw("responsive"), high_limits(desk)) == (0, {"A": 70, "B": 90})


def test_a_qse_that_telemeters_what_is_left_releases_no_more(desk):
    desk.send(deploy(20))
    assert desk.scan(A=carrying(15)) == []
    assert high_limits(desk) == {"A": 85, "B": 95}


@pytest.mark.parametrize("scan_comes_first", [True, False])
def test_a_deployment_follows_the_responsibility_into_the_next_hour(desk, scan_comes_first):
    desk.send(deploy(20))
    moves = [lambda: desk.clock(today(1)), lambda: desk.scan(A=carrying(0), B=carrying(40))]
    for move in reversed(moves) if scan_comes_first else moves:
        move()
    assert (desk.book.deployments.of("A"), desk.book.deployments.of("B")) == ({}, {"responsive": 20})
    assert high_limits(desk) == {"A": 100, "B": 80}


@pytest.mark.parametrize(("resources", "left"), [(None, 8), (("A",), 0)])
def test_the_share_of_a_unit_that_trips_passes_on_unless_it_was_named(desk, resources, left):
    desk.send(deploy(8, resources=resources))
    desk.scan(A=unit(0, "OUT"))
    assert desk.book.deployments.mw("responsive") == left
    assert high_limits(desk) == {"B": 90 + left}


def test_a_unit_that_is_cut_off_is_not_deployed(desk):
    desk.send(deploy())
    opened = two_buses().branches[0].model_copy(update={"in_service": False})
    desk.send(two_buses().model_copy(update={"branches": (opened,)}))
    assert (desk.book.deployments.of("A"), desk.book.deployments.mw("responsive")) == ({}, 10)


def test_load_is_dropped_last_and_restored_first(rules):
    desk = Desk(rules, resource("A"), resource("PUMP", qse="LOAD", node="LZ", load_control="relay"))
    desk.send(cop("PUMP", "ONRL", reserves={"responsive": 25}))
    desk.clock(today(0))
    desk.scan(A=carrying(30))
    desk.send(deploy(30))
    assert desk.book.deployments.of("PUMP") == {}
    assert desk.send(deploy(5))[1].details == "PUMP is to drop 25 MW of load."
    assert desk.send(recall(25))[1].details == "PUMP is recalled."
    assert desk.book.deployments.of("A") == {"responsive": 30}


def test_off_line_non_spin_starts_from_the_quickest_and_is_no_ruc_commitment(rules):
    slow, quick = (resource(n, start_minutes=Starts.flat(m)) for n, m in (("A", 30), ("B", 10)))
    desk = Desk(rules, slow, quick)
    desk.send(*(cop(name, "OFFNS", hours(0, 1), reserves={"non_spin": 60}) for name in "AB"))
    desk.clock(today(0))
    told = desk.send(deploy(40, "non_spin"))[1]
    deployed = desk.book.deployments
    assert told.details == "B is to start and release 60 MW to SCED. This is no RUC commitment."
    assert (deployed.starts("A"), deployed.starts("B")) == (False, True)
    assert not desk.book.is_committed("B", today(0))
    for telemetered in ({"non_spin": 60}, {}):
        desk.scan(B=unit(20, reserves=telemetered))
        assert (deployed.starts("B"), deployed.starts("A"), high_limits(desk)) == (True, False, {"B": 100})
    desk.clock(today(1))
    assert (deployed.starts("B"), deployed.mw("non_spin")) == (False, 0)


def test_only_one_configuration_of_a_train_is_started(rules):
    desk = Desk(rules, *(resource(name, configuration=Configuration(train="T")) for name in ("CC1", "CC2")))
    desk.send(*(cop(name, "OFFNS", reserves={"non_spin": 60}) for name in ("CC1", "CC2")))
    desk.clock(today(0))
    desk.send(deploy(None, "non_spin"))
    assert desk.book.deployments.mw("non_spin") == 60


def test_deployed_reserve_ends_a_shortage(open_market):
    """90 MW of load, on 100 MW at $30 of which 30 are held back, is 20 MW short."""
    market = open_market(resource("A"))
    market.ok(offer("A"), Telemetry(units={"A": carrying(30)}), SystemTelemetry(bus_load={"2": 90}))
    assert market.sections(deploy(resources=("NOBODY",))) == ["registration"]
    outcomes = []
    for minute, orders in ((0, []), (5, [deploy()]), (10, [recall()])):
        for order in orders:
            market.ok(order)
        market.clock(today(0, minute))
        outcomes.append(market.last(topics.SCED_RESULTS).shortage_mw)
    assert outcomes == [20, 0, 20]


def test_a_unit_that_starts_for_non_spin_and_then_trips_passes_its_share_on(rules):
    desk = Desk(rules, resource("P1"), resource("P2"))
    idle = unit(0, status="OFFNS", reserves={"non_spin": 50})
    desk.scan(P1=idle, P2=idle)
    desk.send(deploy(50, "non_spin"))
    desk.scan(P1=unit(40))
    assert not desk.book.deployments.starts("P2")
    desk.scan(P1=unit(0, status="OFF"))
    assert (desk.book.deployments.of("P1"), desk.book.deployments.starts("P2")) == ({}, True)


def test_a_train_that_was_named_keeps_its_share_through_a_move(rules):
    desk = Desk(rules, *(resource(name, configuration=Configuration(train="T")) for name in ("CC1", "CC2")))
    desk.scan(CC1=carrying(20))
    desk.send(deploy(resources=("CC1",)))
    desk.scan(CC1=unit(0, status="OFF"), CC2=carrying(20))
    assert desk.book.deployments.of("CC2") == {"responsive": 20}
