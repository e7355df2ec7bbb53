"""What is cut off takes no part, in energy, reserves or any price."""

from decimal import Decimal

import pytest

from basepoint.clearing.checker.day_ahead import check_dam, check_reserves
from basepoint.clearing.checker.flows import PowerFlow
from basepoint.clearing.checker.sced import check_sced
from basepoint.clearing.dam.market import run_dam, run_sasm
from basepoint.clearing.two_step import run_sced
from basepoint.events.dam import ReserveNeed, SasmSnapshot
from basepoint.grid.model import Grid
from basepoint.market.islands import cut_off_points
from basepoint.market.network import Branch, Bus, Network
from basepoint.market.offers import PtpBid
from basepoint.rules.settlement.prices import point_price
from tests.clearing import test_dam as dam
from tests.clearing.builders import heading
from tests.clearing.test_two_step import flat, snapshot
from tests.harness import hours, offer, resource, today


def chain(opened="M", rating=None, loads=(0, 100, 100), far_zone="LZ", hub=("1", "2", "3")):
    """Buses 1, 2 and 3 in a row, joined by L and M."""
    zones = ("LZ", "LZ", far_zone)
    return Network(
        buses=tuple(Bus(name=n, zone=z, load_mw=mw) for n, z, mw in zip("123", zones, loads, strict=True)),
        branches=(
            Branch(name="L", from_bus="1", to_bus="2", x=0.1, rating=rating, in_service=opened != "L"),
            Branch(name="M", from_bus="2", to_bus="3", x=0.1, in_service=opened != "M"),
        ),
        nodes={f"N{name}": name for name in "123"},
        hubs={"HB": hub, "HB3": ("3",)},
    )


@pytest.fixture
def sced(rules):
    def run(network, units, load, **changes):
        curves = snapshot(units, load).model_copy(update=changes)
        result = run_sced(curves, rules, Grid(network))
        assert check_sced(curves, result, rules, PowerFlow(network)) == []
        return result

    return run


@pytest.mark.parametrize(("requirement", "demand"), [(200, 100), (210, 105)])
def test_the_main_grid_is_not_dispatched_for_an_islands_load(sced, requirement, demand):
    units = [flat("A", "N1", 150, 20), flat("I", "N3", 100, 15)]
    result = sced(chain(), units, {"2": 100, "3": 100}, requirement_mw=requirement)
    assert [point.mw for point in result.base_points] == [demand, 0]
    assert (result.shortage_mw, result.point_lmp["LZ"], result.zones["LZ"].mw) == (0, 20, demand)


def test_sced_runs_with_all_the_load_cut_off(sced):
    """A's LSL is then all surplus, which with no load is spread evenly: 20 MW cross the 30 MW line."""
    result = sced(chain(rating=30), [flat("A", "N1", 150, 20, lsl=40)], {"3": 100})
    assert (result.demand_mw, result.surplus_mw, result.binding) == (0, 40, ())


@pytest.mark.parametrize(
    ("network", "dead"),
    [
        (chain(far_zone="FAR"), ["N3", "FAR", "HB3"]),
        (chain("L", loads=(500, 0, 1)), ["N1"]),
        (chain(loads=(0, 0, 100)), ["N1", "N2"]),
    ],
)
def test_the_main_grid_is_the_largest_island_that_has_load(network, dead):
    assert cut_off_points(network) == dead
    assert list(filter(PowerFlow(network).is_cut_off, network.points())) == dead


CONGESTED = [flat("A", "N1", 100, 20), flat("B", "N2", 100, 200)], {"2": 100}
"""Behind a 50 MW line, bus 1 is at $20 and the others at $200."""


def test_a_hub_is_priced_run_by_run_on_each_runs_own_network(sced):
    whole, split = (sced(chain(opened, 50), *CONGESTED) for opened in (None, "M"))
    redefined = chain(None, hub=("1",))
    assert point_price([(whole, 300), (split, 600)], "HB", chain()).value == Decimal(140 + 2 * 110) / 3
    assert point_price([(whole, 900)], "HB", redefined).value == 140


def test_a_zone_cut_off_for_part_of_an_interval_is_priced_by_the_rest(sced):
    units, load = [flat("A", "N1", 120, 20), flat("B", "N2", 100, 60)], {"2": 100, "3": 50}
    whole, split = (sced(chain(opened, far_zone="FAR"), units, load) for opened in (None, "M"))
    assert point_price([(whole, 300), (split, 600)], "FAR", chain()).value == 60
    assert point_price([(split, 900)], "FAR", chain()).value == 20


def test_settlement_leaves_a_dead_bus_out_of_its_hub_and_pays_an_islands_meter_at_its_node(open_market):
    """Bus 3 takes system lambda, which is the $200 of bus 2, where all the connected load is."""
    units = resource("A"), resource("B", node="N2"), resource("I", node="N3", qse="RIVAL")
    market = open_market(*units, network=chain(rating=50))
    market.ok(offer("A", 20), offer("B", 200))
    market.scan(100, **dict.fromkeys("ABI", ("ON", 50, 0, 100)))
    market.clock(today(0), today(0, 15))
    assert market.given("RTSPP")["HE1 i1 HB"] == 110
    assert [mwh for where, mwh in market.given("RTMGEST").items() if "RIVAL" in where] == [0, 0]
    market.meters(today(0), today(0, 15), {"A": 12.5, "B": 12.5, "I": 2}, 27)
    assert market.lines("RTEIAMT")["HE1 i1 RIVAL N3"] == "-400.00"


RESERVES = {
    "units": (
        dam.seller("A", None, status="ON"),
        dam.seller("I", 1, status="ON", node="N3"),
        dam.seller("PUMP", None, status="ONRL", node="FAR", load_control="controllable"),
    ),
    "as_offers": tuple(dam.reserve(n, 50, responsive=p) for n, p in (("A", 9), ("I", 1), ("PUMP", 1))),
}


def test_nothing_that_is_cut_off_clears_in_the_dam(rules):
    network = chain(far_zone="FAR")
    offers = dam.snapshot(
        network=network,
        need={"responsive": 20},
        energy_offers=(dam.sale("S", 100, 30), dam.sale("DEAD", 100, 2, point="HB3")),
        energy_bids=(dam.bid(40), dam.bid(40, id="DEAD", point="FAR")),
        ptp_bids=(PtpBid(qse="T", id="P", source="N1", sink="FAR", mw=9, price=50, **hours(0, 1)),),
        **RESERVES,
    )
    result = run_dam(offers, rules, Grid(network))
    assert ([(each.id, each.mw) for each in result.energy], result.ptp) == ([("S", 40), ("B0", 40)], ())
    assert (result.units, dam.held(result)) == ((), {("A", "responsive"): 20})
    assert (result.hours[0].spp["HB"], result.hours[0].mcpc["responsive"]) == (30, 9)
    assert check_dam(offers, result, PowerFlow(network)) == []
    heedless = run_dam(offers, rules, Grid(chain(None, far_zone="FAR")))
    assert "N3 is cut off, yet has an award" in check_dam(offers, heedless, PowerFlow(network))


def test_nor_in_a_sasm(rules):
    network, needs = chain(far_zone="FAR"), (ReserveNeed(mw={"responsive": 20}, load_resource_limit=20),)
    offers = SasmSnapshot(needs=needs, **RESERVES, **heading("SASM"))
    result = run_sasm(offers, rules, Grid(network))
    assert dam.held(result) == {("A", "responsive"): 20}
    assert result.hours[0].offer_curves == {"responsive": ((50, 9),)}
    faults = check_reserves(offers, run_sasm(offers, rules), PowerFlow(network))
    assert "I is cut off, yet sells reserves" in faults
