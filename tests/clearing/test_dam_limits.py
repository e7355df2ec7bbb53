"""The DAM forces no award, and buys no more than a machine can give."""

import pytest

from basepoint.clearing.checker.day_ahead import check_dam
from basepoint.clearing.checker.flows import PowerFlow
from basepoint.clearing.dam.market import run_dam
from basepoint.events import topics
from basepoint.grid.model import Grid
from basepoint.market import operator
from basepoint.market.offers import AsOffer
from basepoint.market.resources import Configuration
from tests.clearing.test_dam import bid, bids, held, reserve, sale, seller, snapshot, sold
from tests.harness import D, ahead, changed, cop, hours, offer, resource, today, two_buses


@pytest.fixture
def dam(rules):
    def clear(count=1, **parts):
        offers = snapshot(count, **parts)
        result = run_dam(offers, changed(rules, solver={"gap": 0}), Grid(two_buses()))
        assert check_dam(offers, result, PowerFlow(two_buses())) == []
        return result

    return clear


def train(count=1, price=20, small=None, large=None):
    lower = Configuration(train="T", moves_to=("CC2",))
    upper = Configuration(train="T", can_stop=False, moves_to=("CC1",))
    return (
        seller("CC1", price, count, **{"lsl": 20, "hsl": 50, "configuration": lower} | (small or {})),
        seller("CC2", price, count, **{"lsl": 60, "hsl": 150, "configuration": upper} | (large or {})),
    )


def test_a_unit_inside_its_minimum_run_time_is_not_made_to_sell(dam):
    """Its 50 MW LSL does not fit the one 10 MW bid, whose $50 is then the lowest price that clears."""
    running = seller("G", 30, 3, lsl=50, min_up_hours=4, initial=(True, 1), status="ON")
    result = dam(3, units=(running,), energy_bids=(bid(10, 50),))
    assert (result.units, result.energy, result.hours[0].spp["N1"]) == ((), (), 50)


@pytest.mark.parametrize("small", [{}, {"initial": (True, 1), "min_up_hours": 5}])
def test_nor_is_a_train_that_opens_the_day_unable_to_stop(dam, small):
    units = train(2, 90, small, {"initial": (True, 1), "min_up_hours": 5})
    result = dam(2, units=units, energy_offers=(sale("S", 100, 10, (0, 2)),), energy_bids=bids(80, 80))
    assert (result.units, result.solve.objective) == ((), 2 * 80 * (10 - 1000))


def test_a_train_that_opens_the_day_on_line_may_still_sell_with_no_start(dam):
    units = train(2, large={"initial": (True, 1), "startup": 9000})
    result = dam(2, units=units, energy_bids=bids(80, 40))
    assert (sold(result, "CC2"), sold(result, "CC1")) == ([80, None], [None, 40])


@pytest.mark.parametrize(
    ("products", "small", "most"),
    [
        (("offline_non_spin", "offline_non_spin"), {}, {("CC2", "offline_non_spin"): 150}),
        (("non_spin", "offline_non_spin"), {}, {("CC2", "offline_non_spin"): 150}),
        (("non_spin", "offline_non_spin"), {"status": "ON"}, {("CC1", "non_spin"): 30}),
        (("offline_non_spin", "offline_non_spin"), {"status": "ON"}, {}),
        (("non_spin", "non_spin"), {"status": "ON"}, {("CC2", "non_spin"): 90}),
    ],
)
def test_a_train_sells_the_reserves_of_one_configuration(dam, products, small, most):
    offers = tuple(reserve(f"CC{n}", 200, **{product: 1}) for n, product in enumerate(products, 1))
    assert held(dam(units=train(small=small), as_offers=offers, need={"non_spin": 500})) == most


def test_a_train_that_sells_energy_gives_no_off_line_non_spin(dam):
    parts = {"as_offers": (reserve("CC2", 100, offline_non_spin=1),), "need": {"non_spin": 10}}
    result = dam(units=train(), energy_bids=bids(40), **parts)
    assert (result.units, held(result)) == ((), {("CC2", "offline_non_spin"): 10})


@pytest.mark.parametrize(("kind", "paid"), [({}, 1000), ({"load_control": "controllable"}, 0)])
def test_a_variable_time_block_sets_the_mcpc_unless_it_is_a_load_resources(dam, kind, paid):
    """50 MW at $10 for two hours."""
    block = reserve("G", 100, (0, 2), multi_hour=True, responsive=10)
    result = dam(
        2, units=(seller("G", None, 2, status="ON", **kind),), as_offers=(block,), need={"responsive": 50}
    )
    assert [award.mw for award in result.as_awards] == [50, 50]
    assert sum(50 * hour.mcpc["responsive"] for hour in result.hours) == paid


def test_a_100_mw_unit_with_a_cop_of_1000_sells_100_mw_of_reserve(open_market):
    market = open_market(resource("G"))
    market.ok(operator.AsPlan(mw={"responsive": 500}, shares={"LOAD": 1}, **hours(0, 1)))
    terms = {"mw": 1000, "prices": {"responsive": 10}, "expires": today(2)}
    market.ok(cop("G", hsl=1000), AsOffer(qse="GEN", id="1", resource="G", **terms, **hours(0, 1)))
    market.clock(ahead(10))
    assert held(market.last(topics.DAM_RESULTS)) == {("G", "responsive"): 100}


def test_a_late_dam_takes_registrations_and_the_evenings_cops_as_at_its_close(open_market):
    market = open_market(resource("G"))
    market.ok(offer("G"), operator.PostponeDam(day=D, dam_start=ahead(12), reason="a fault"))
    market.clock(ahead(10))
    market.ok(resource("G", hsl=70), cop("G", span=hours(-3, 0), hsl=70))
    market.clock(ahead(12))
    (unit,) = market.last(topics.DAM_SNAPSHOTS).units
    assert (unit.hours[0].hsl, unit.initial.online) == (100, False)
