import pytest

from basepoint.events import topics
from basepoint.market.measurements import SystemTelemetry, Telemetry
from basepoint.market.resources import Configuration
from basepoint.market.saved import from_json, to_json
from basepoint.rules.book import Book
from tests.harness import cop, offer, resource, today
from tests.rules.books import Desk, unit


def dispatched(desk):
    return {each.resource: (each.mw, each.lsl, each.hsl) for each in desk.snapshot().units}


@pytest.fixture
def desk(rules):
    train = Configuration(train="T")
    configurations = (
        resource("CC1", hsl=50, configuration=train),
        resource("CC2", hsl=150, configuration=train),
    )
    desk = Desk(rules, resource("A", lsl=20, hsl=160), *configurations)
    desk.send(SystemTelemetry(bus_load={"2": 100}))
    desk.clock(today(0))
    return desk


def test_100000_mw_from_a_160_mw_unit_moves_no_price(open_market):
    """The last good scan has it at 100 MW, from which it can serve the 110 MW of load at its $30."""
    market = open_market(resource("A", hsl=160, ramp_up=5, ramp_down=5))
    market.ok(offer("A", high=160))
    market.scan(110, A=("ON", 100, 0, 160))
    market.scan(110, A=("ON", 100_000, 0, 160))
    market.clock(today(0))
    result = market.last(topics.SCED_RESULTS)
    assert (result.system_lambda, result.base_points[0].mw, result.suspect) == (30, 110, ("A",))


@pytest.mark.parametrize(
    "figures",
    [{"mw": 211}, {"mw": -27}, {"hsl": 5000}, {"lsl": 900, "hsl": 900}, {"reserves": {"reg_down": 300}}],
)
def test_a_suspect_scan_gives_way_to_the_last_good_one_and_its_qse_is_told_once(desk, figures):
    desk.scan(A=unit(80))
    bad = unit(**{"mw": 90} | figures)
    (told,) = desk.scan(A=bad)
    assert (told.qse, told.subject, desk.scan(A=bad)) == ("GEN", "Telemetry of A is suspect", [])
    assert (dispatched(desk), desk.snapshot().suspect) == ({"A": (80, 0, 100)}, ("A",))
    desk.scan(A=unit(70))
    assert (dispatched(desk), desk.snapshot().suspect) == ({"A": (70, 0, 100)}, None)


@pytest.mark.parametrize("scan", [unit(210, hsl=210), unit(-26), unit(5, lsl=5, hsl=5, ramp_up=1e6)])
def test_a_scan_within_the_margins_is_believed(desk, scan):
    assert (desk.scan(A=scan), desk.book.grid.units["A"].item) == ([], scan)


def test_with_no_good_scan_the_registration_stands_in(desk):
    desk.scan(A=unit(100_000, lsl=100_000, hsl=100_000))
    assert dispatched(desk) == {"A": (20, 20, 160)}


def test_a_trip_is_believed_even_with_a_bad_limit(desk):
    desk.scan(A=unit(80))
    desk.scan(A=unit(0, "OUT", hsl=9999))
    assert dispatched(desk) == {}


def test_a_new_registration_bounds_the_last_scan(desk):
    desk.scan(A=unit(40, hsl=160))
    desk.send(resource("A", hsl=50))
    assert dispatched(desk) == {"A": (40, 0, 50)}


@pytest.mark.parametrize("mw", [0, 100_000])
def test_an_absurd_load_gives_way_to_the_last_good_one(desk, mw):
    (told,) = desk.send(SystemTelemetry(bus_load={"2": mw}))
    assert (told.area, desk.snapshot().requirement_mw, desk.snapshot().suspect) == (
        "secure",
        100,
        ("system",),
    )


def test_the_newest_scan_of_a_train_counts(desk):
    desk.scan(CC2=unit(100))
    desk.clock(today(1))
    (told,) = desk.scan(CC1=unit(100))
    assert (told.subject, list(dispatched(desk))) == ("Telemetry shows T in several configurations", ["CC1"])
    assert desk.book.grid.since == {"CC1": today(1), "CC2": today(1)}
    desk.scan(CC1=unit(0, "OFF"))
    assert dispatched(desk) == {}


def test_within_one_scan_the_configuration_that_came_on_last_counts_and_then_the_largest(desk):
    both = Telemetry(units={"CC1": unit(40), "CC2": unit(40)})
    assert (len(desk.send(both)), list(dispatched(desk))) == (1, ["CC2"])
    desk.scan(CC1=unit(0, "OFF"), CC2=unit(40))
    assert [len(desk.send(both)) for _ in range(2)] == [1, 0]
    assert list(dispatched(desk)) == ["CC1"]
    assert from_json(Book, to_json(desk.book)).grid == desk.book.grid


def test_a_cop_is_held_to_the_registration_and_its_qse_is_told(desk):
    span = {"start": today(5), "end": today(6)}
    (told,) = desk.send(cop("A", span=span, hsl=1000, reserves={"responsive": 300, "reg_up": 100}))
    plan = desk.book.plan(desk.book.registry.resources["A"], today(5))
    assert (plan.lsl, plan.hsl, plan.reserves) == (20, 160, {"responsive": 105, "reg_up": 35})
    assert (told.qse, told.details.split(",")[0]) == ("GEN", "A counts as 20 to 160 MW")
    assert desk.send(cop("A", span=span, lsl=20, hsl=160)) == []
    assert desk.send(resource("A", lsl=20, hsl=90))[0].details.startswith("A counts as 20 to 90 MW")
