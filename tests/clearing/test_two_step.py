import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from basepoint.clearing.checker.flows import PowerFlow
from basepoint.clearing.checker.sced import check_sced
from basepoint.clearing.two_step import run_sced
from basepoint.events.sced import CurveUnit, ScedCurves
from basepoint.grid.model import Grid
from basepoint.market.network import GenericConstraint
from basepoint.market.operator import ManualOverride, OperatorConstraint
from basepoint.rules.sced import dispatch_limits
from tests.clearing.builders import heading, network_of, networks
from tests.harness import hours, today, two_buses


def unit(name, node, curve, **fields):
    usual = {"mw": 0, "lsl": curve[0][0], "hsl": curve[-1][0], "ramp_up": 1000, "ramp_down": 1000}
    usual |= {"mitigated_cap": 3000, "mitigated_floor": -250, "proxy": False, "rule": "submitted"}
    return CurveUnit(resource=name, qse="Q", entity="E", node=node, curve=curve, **usual | fields)


def flat(name, node, mw, price, **fields):
    return unit(name, node, ((0, price), (mw, price)), **fields)


def snapshot(units, load, **more):
    common = heading("SCED", time=today(0))
    return ScedCurves(units=tuple(units), bus_load=load, requirement_mw=sum(load.values()), **common, **more)


@pytest.fixture(scope="session")
def sced(rules):
    def run(units, load, network=None, **more):
        network, curves = network or two_buses(), snapshot(units, load, **more)
        result = run_sced(curves, rules, Grid(network))
        assert check_sced(curves, result, rules, PowerFlow(network)) == []
        return result

    return run


def mws(result):
    return [point.mw for point in result.base_points]


EXAMPLE = [unit("A", "N1", ((0, 20), (500, 30))), flat("B", "N2", 200, 200, mitigated_cap=60)]


@pytest.mark.parametrize(
    ("competitive", "reference", "final", "shadow"),
    [(False, [26, 26], [24, 60], 36), (True, [24, 200], [24, 200], 176)],
)
def test_mitigation_applies_only_behind_a_non_competitive_line(sced, competitive, reference, final, shadow):
    result = sced(EXAMPLE, {"2": 300}, two_buses(200, competitive))
    assert mws(result) == [200, 100]
    assert [point.reference_lmp for point in result.base_points] == reference
    assert (list(result.lmp.values()), result.binding[0].shadow_price) == (final, shadow)
    assert [point.mitigated for point in result.base_points] == [False, not competitive]


def test_the_floor_lifts_an_offer_behind_a_non_competitive_line(sced):
    units = [flat("W", "N1", 300, -200, mitigated_floor=-100), flat("B", "N2", 300, 30)]
    assert sced(units, {"2": 400}, two_buses(150, False)).lmp == {"1": -100, "2": 30}


def test_sloped_curves_are_met_exactly(sced):
    result = sced([unit("A", "N1", ((0, 10), (100, 20))), unit("B", "N1", ((0, 12), (100, 32)))], {"2": 100})
    assert (mws(result), result.system_lambda) == ([73.333, 26.667], 17.33)


def test_units_tied_at_one_price_share_by_width(sced):
    assert mws(sced([flat("A", "N1", 300, 25), flat("B", "N2", 100, 25)], {"2": 100})) == [75, 25]


def test_a_tie_is_shared_only_as_far_as_the_network_allows(sced):
    assert mws(sced([flat("A", "N1", 300, 25), flat("B", "N2", 100, 25)], {"2": 100}, two_buses(60))) == [
        60,
        40,
    ]


def test_on_a_vertical_step_the_price_is_that_of_the_last_mw(sced):
    assert sced([flat("A", "N1", 100, 20), flat("B", "N1", 100, 50)], {"2": 100}).system_lambda == 20


@pytest.mark.parametrize(("short", "price"), [(3, 250), (15, 400), (45, 2250), (70, 3001), (500, 3001)])
def test_a_shortage_is_priced_by_its_step_which_swcap_bounds(sced, short, price):
    result = sced([flat("A", "N1", 100, 20)], {"2": 100 + short})
    assert (result.shortage_mw, result.system_lambda) == (short, price)


def test_a_surplus_costs_250(sced):
    result = sced([unit("A", "N1", ((80, 20), (100, 20)))], {"2": 50})
    assert (result.surplus_mw, result.system_lambda) == (30, -250)


def test_an_outage_limit_binds_at_the_emergency_rating(sced):
    pair = network_of([("1", "2", 0.1, 100, {"emergency_rating": 120})] * 2)
    result = sced([flat("A", "N1", 500, 20), flat("B", "N2", 500, 50)], {"2": 200}, pair)
    assert mws(result) == [120, 80]
    assert [(each.outage, each.shadow_price) for each in result.binding] == [("L2", 15), ("L1", 15)]


def test_a_limit_that_cannot_be_kept_is_violated_at_its_cap(sced):
    network = network_of([("1", "2", 0.1, 100)])
    result = sced([unit("A", "N1", ((130, 20), (200, 20)))], {"2": 130}, network)
    assert [(each.violation, each.shadow_price) for each in result.binding] == [(30, 5251)]


def test_deployed_regulation_is_added_to_demand(sced):
    assert mws(sced([flat("A", "N1", 200, 20)], {"2": 100}, regulation_mw=12)) == [112]


@pytest.mark.parametrize(
    ("fields", "limits"),
    [
        ({"mw": 100, "ramp_up": 4, "ramp_down": 2}, (90, 120)),
        ({"mw": 100, "reserves": {"reg_down": 10, "responsive": 20, "reg_up": 5, "non_spin": 5}}, (60, 170)),
        ({"mw": 10, "ramp_up": 2}, (20, 20)),
        ({"mw": 260, "ramp_down": 2}, (250, 250)),
        (
            {"mw": 100, "override": ManualOverride(resource="A", high_mw=70, reason="a test", **hours())},
            (50, 70),
        ),
    ],
)
def test_dispatch_limits(rules, fields, limits):
    assert dispatch_limits(unit("A", "N1", ((50, 20), (200, 20)), **fields), rules) == limits


def test_an_operator_constraint_binds_with_its_reason(sced):
    limit = GenericConstraint(name="STABILITY", terms={"L": 1}, limit=40)
    entered = (OperatorConstraint(constraint=limit, reason="voltage", **hours()),)
    result = sced([flat("A", "N1", 500, 20), flat("B", "N2", 500, 50)], {"2": 100}, constraints=entered)
    assert [(b.kind, b.reason, b.shadow_price) for b in result.binding] == [("operator", "voltage", 30)]


@st.composite
def markets(draw):
    network, units = draw(networks()), []
    for n in range(draw(st.integers(1, 6))):
        size = draw(st.integers(2, 4))
        mw = sorted(draw(st.lists(st.integers(0, 30).map(lambda x: 10 * x), min_size=size, max_size=size)))
        prices = st.sampled_from([-250, -249.99, 0, 20, 20, 35, 80, 2999.99, 3000])
        curve = tuple(zip(mw, sorted(draw(st.lists(prices, min_size=size, max_size=size))), strict=True))
        fields = {
            "mw": draw(st.integers(0, 300)),
            "ramp_up": draw(st.sampled_from([3, 100])),
            "mitigated_cap": 60,
        }
        units.append(
            unit(f"U{n}", draw(st.sampled_from(sorted(network.nodes))), curve, mitigated_floor=-20, **fields)
        )
    return units, {bus.name: draw(st.integers(1, 150)) for bus in network.buses}, network


@settings(max_examples=250)
@given(markets())
def test_each_base_point_is_a_best_response_and_any_gap_is_priced(sced, market):
    result = sced(*market)  # The checker tests each unit's response to its LMP, and the price of the gap.
    assert sum(mws(result)) + result.shortage_mw - result.surplus_mw == pytest.approx(
        result.demand_mw, abs=0.01
    )
    assert result.system_lambda >= 250 or not result.shortage_mw


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (
            lambda r: {"base_points": tuple(p.model_copy(update={"mw": 150}) for p in r.base_points)},
            "best response",
        ),
        (lambda r: {"lmp": {"1": 24, "2": 70}}, "the LMP at 2"),
        (lambda r: {"point_lmp": r.point_lmp | {"HB": 1}}, "price at HB"),
        (lambda r: {"solve": r.solve.model_copy(update={"objective": 1})}, "it costs"),
        (lambda r: {"shortage_mw": 5}, "do not add up"),
    ],
)
def test_the_checker_refuses_a_doctored_result(rules, sced, change, fault):
    result = sced(EXAMPLE, {"2": 300}, network := two_buses(200, False))
    faults = check_sced(
        snapshot(EXAMPLE, {"2": 300}), result.model_copy(update=change(result)), rules, PowerFlow(network)
    )
    assert fault in " ".join(faults)
