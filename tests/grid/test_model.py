import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from basepoint.grid.model import Grid
from basepoint.grid.points import point_spreads, price_dead_buses
from basepoint.market.network import Branch, Bus, Network
from tests.clearing.builders import network_of, networks

TRIANGLE = [("1", "2", 0.1, 100), ("2", "3", 0.1, 100), ("1", "3", 0.1, 100)]


def test_two_thirds_take_the_direct_side_of_a_triangle():
    assert Grid(network_of(TRIANGLE)).flows(np.array([90.0, 0, -90])) == pytest.approx([30, 30, 60])


def test_a_tap_scales_the_reactance_and_a_phase_shift_drives_a_loop():
    tapped = Grid(network_of([("1", "2", 0.1, None), ("1", "2", 0.1, None, {"tap": 2})]))
    assert tapped.flows(np.array([90.0, -90])) == pytest.approx([60, 30])
    shifted = Grid(
        network_of([("1", "2", 0.1, None), ("1", "2", 0.1, None, {"shift_degrees": np.degrees(0.1)})])
    )
    assert shifted.flows(np.zeros(2)) == pytest.approx([50, -50])  # 0.1 rad over 0.2 per unit, on 100 MVA


def test_an_outage_that_splits_the_grid_is_listed_and_skipped():
    outages = Grid(network_of([*TRIANGLE, ("3", "4", 0.1, 100)])).outages
    assert (outages.secured.tolist(), outages.splitting.tolist()) == ([0, 1, 2], [3])


@given(networks(8), st.randoms(use_true_random=False))
def test_the_screen_finds_what_solving_each_outage_afresh_finds(network, random):
    injections = np.array([random.uniform(-120, 120) for _ in network.buses])
    injections -= injections.mean()
    grid, worst = Grid(network), np.zeros(len(network.branches))
    for n in range(len(network.branches)):
        after = Grid(
            network.model_copy(update={"branches": network.branches[:n] + network.branches[n + 1 :]})
        )
        if after.energized.all():
            worst = np.maximum(worst, np.abs(np.insert(after.flows(injections), n, 0)))
    allowed = grid.emergency_rating + 1e-6
    found = {branch: abs(flow) for branch, _, flow in grid.outages.worst(grid.flows(injections), allowed)}
    assert found == pytest.approx({n: worst[n] for n in np.flatnonzero(worst > allowed)})


def test_a_de_energized_bus_is_priced_by_the_rules_in_order():
    live = [
        Bus(name="A", station="S"),
        Bus(name="B", station="S"),
        Bus(name="C", kv=138, station="S"),
        Bus(name="D"),
    ]
    dead = [
        Bus(name="named", station="S", price_from="D"),
        Bus(name="same_kv", station="S"),
        Bus(name="same_station", kv=69, station="S"),
        Bus(name="alone", station="T"),
    ]
    branches = tuple(Branch(name=bus.name, from_bus="A", to_bus=bus.name, x=0.1) for bus in live[1:])
    grid = Grid(Network(buses=(*live, *dead), branches=branches))
    assert price_dead_buses(grid, np.array([10.0, 20, 60, 99, 0, 0, 0, 0]), 7)[4:].tolist() == [99, 15, 30, 7]


def test_a_zone_spreads_by_load_and_a_hub_equally():
    spreads = point_spreads(Grid(network_of(TRIANGLE, hubs={"HB": ("1", "3")})), np.array([0.0, 30, 10]))
    assert (spreads["LZ"], spreads["HB"]) == ({1: 0.75, 2: 0.25}, {0: 0.5, 2: 0.5})
