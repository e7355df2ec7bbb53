import pytest

from basepoint.clearing.checker.flows import PowerFlow
from basepoint.clearing.checker.ruc import check_ruc
from basepoint.clearing.ruc.run import run_ruc
from basepoint.events.ruc import RucHour, RucSnapshot, RucUnit
from basepoint.events.runs import Initial
from basepoint.formats.rulebook import load_rulebook
from basepoint.grid.model import Grid
from basepoint.market.calendar import HOUR
from basepoint.market.offers import DecommitRequest
from basepoint.market.resources import Starts
from tests.clearing.builders import heading
from tests.harness import ahead, hours, resource, today, two_buses

PLANS = {"S": "self", "R": "ruc", "a": "available", "-": "out"}


def unit(name, plan, *, lsl=10, hsl=100, startup=500, min_energy=30, reserves=None, off_for=100, **fields):
    startup = startup if isinstance(startup, Starts) else Starts.flat(startup)
    terms = {"lsl": lsl, "hsl": hsl, "startup": startup, "min_energy": min_energy, "energy": 0.05}
    return RucUnit(
        resource=resource(name, lsl=lsl, hsl=hsl, **fields),
        initial=Initial(online=plan[0] in "SR", hours=off_for),
        hours=tuple(RucHour(plan=PLANS[letter], reserves=reserves or {}, **terms) for letter in plan),
    )


def snapshot(units, load, time=None, **more):
    common = heading("HRUC", len(load), time or ahead(14, 30))
    return RucSnapshot(
        units=tuple(units),
        bus_load=tuple(mw if isinstance(mw, tuple) else (0, mw) for mw in load),
        **common,
        **more,
    )


@pytest.fixture
def ruc(rules):
    def run(units, load, network=None, book=rules, **more):
        plans, network = snapshot(units, load, **more), network or two_buses()
        result = run_ruc(plans, book, Grid(network))
        assert check_ruc(plans, result, PowerFlow(network)) == []
        return result

    return run


def spans(items):
    return [(i.action, i.resource, (i.start - today(0)) / HOUR, (i.end - today(0)) / HOUR) for i in items]


def test_nothing_is_committed_while_the_cops_and_earlier_rucs_suffice(ruc):
    assert ruc([unit("A", "SS"), unit("B", "RR"), unit("C", "aa")], [150, 200]).recommended == ()


def test_startup_and_minimum_energy_decide_which_unit_is_committed(ruc):
    units = [
        unit("A", "SS"),
        unit("BIG", "aa", lsl=50, hsl=500, startup=100),
        unit("SMALL", "aa", startup=900),
    ]
    assert spans(ruc(units, [90, 120]).recommended) == [("commit", "SMALL", 1, 2)]  # $1,200 against $1,600


def test_capacity_held_for_ancillary_services_is_not_counted(ruc):
    units = [unit("A", "S", reserves={"responsive": 20}), unit("B", "a")]
    assert spans(ruc(units, [90]).recommended) == [("commit", "B", 0, 1)]


def test_a_line_limit_calls_for_the_unit_beyond_it(ruc):
    units = [unit("A", "S", hsl=500), unit("NEAR", "a", startup=1), unit("FAR", "a", node="N2")]
    assert spans(ruc(units, [150], two_buses(100)).recommended) == [("commit", "FAR", 0, 1)]


def test_a_commitment_lasts_the_minimum_up_time_and_bridges_too_short_a_rest(ruc):
    assert spans(
        ruc([unit("A", "SSSS"), unit("B", "aaaa", min_up_hours=3)], [150, 90, 90, 90]).recommended
    ) == [("commit", "B", 0, 3)]
    brief = unit("B", "aaa", startup=1, min_down_hours=2)
    assert spans(ruc([unit("A", "SSS"), brief], [150, 90, 150]).recommended) == [("commit", "B", 0, 3)]


def test_a_plan_that_breaks_a_minimum_time_is_left_to_its_qse(ruc):
    assert ruc([unit("A", "SSS"), unit("B", "SaS", min_down_hours=4)], [90, 90, 90]).recommended == ()


@pytest.mark.parametrize(("off_for", "chosen"), [(2, "STEAM"), (100, "CT")])
def test_the_start_type_sets_the_cost(ruc, off_for, chosen):
    steam = unit("STEAM", "a", startup=Starts(hot=100, intermediate=500, cold=900), off_for=off_for)
    assert ruc([unit("A", "S"), steam, unit("CT", "a", startup=400)], [150]).recommended[0].resource == chosen


def test_a_unit_that_cannot_start_in_time_leaves_a_priced_shortage(ruc):
    slow = unit("B", "aaa", start_minutes=Starts.flat(180))
    result = ruc([unit("A", "SSS"), slow], [150, 150, 150], time=ahead(23))
    assert spans(result.recommended) == [("commit", "B", 2, 3)]
    assert [hour.shortage_mw for hour in result.hours] == [50, 50, 0]
    assert result.solve.objective == pytest.approx(100 * 3001 + 800, abs=25)


def test_a_unit_is_not_decommitted_for_a_surplus_or_for_what_redispatch_resolves(ruc):
    assert ruc([unit("A", "S", lsl=80), unit("B", "S", lsl=80)], [100]).recommended == ()
    assert ruc([unit("A", "S", lsl=50), unit("B", "S", node="N2")], [150], two_buses(60)).recommended == ()


def test_a_made_up_surplus_does_not_stand_in_for_a_decommitment(ruc):
    """STUCK's 80 MW less the 36 beside it overload a 30 MW line. A surplus of 35 MW would hide that."""
    units = [unit("STUCK", "S", lsl=80), unit("CITY", "S", node="N2")]
    result = ruc(units, [(36, 54)], two_buses(30))
    assert (spans(result.recommended), result.hours[0].surplus_mw) == ([("decommit", "STUCK", 0, 1)], 0)


def test_a_qualifying_facility_is_decommitted_last(ruc):
    def decommitted(rating):
        units = [
            unit("QF", "S", lsl=70, qf=True),
            unit("STEAM", "S", lsl=40),
            unit("CITY", "S", hsl=300, node="N2"),
        ]
        return spans(ruc(units, [200], two_buses(rating)).recommended)

    assert decommitted(80) == [("decommit", "STEAM", 0, 1)]
    assert decommitted(30) == [("decommit", "QF", 0, 1), ("decommit", "STEAM", 0, 1)]


@pytest.mark.parametrize(
    ("load", "reason"),
    [(90, "met as well without it"), (150, "would have to commit C"), (250, "50.0 MWh more")],
)
def test_a_request_to_decommit_is_assessed(ruc, load, reason):
    request = DecommitRequest(resource="B", **hours(0, 1))
    (found,) = ruc([unit("A", "S"), unit("B", "S"), unit("C", "a")], [load], requests=(request,)).assessments
    assert found.approved == (load == 90)
    assert reason in found.reason


def test_review_deselects_only_an_hour_start_unit_that_a_later_hruc_can_start(ruc):
    def deselected(minutes, load, **more):
        units = [
            unit("A", "SSSS"),
            unit("B", "aaaa", start_minutes=Starts(hot=0, intermediate=0, cold=minutes)),
        ]
        return spans(ruc(units, load, time=ahead(23), **more).changes)

    assert deselected(60, [150, 90, 90, 90]) == []
    assert deselected(60, [90, 150, 90, 90]) == [("deselect", "B", 1, 2)]
    assert deselected(61, [90, 90, 90, 150]) == []
    assert deselected(61, [90, 90, 90, 150], book=load_rulebook("nodal-2024")) == [("deselect", "B", 3, 4)]


def test_ruc_commits_for_reserves_that_a_sasm_could_not_buy(ruc):
    units = [unit("A", "SS"), unit("B", "aa")]
    needs = ({"responsive": 5}, {"responsive": 30})
    assert spans(ruc(units, [90, 90], reserve_needs=needs).recommended) == [("commit", "B", 1, 2)]


def test_the_checker_refuses_a_schedule_that_hides_a_commitment(ruc):
    units = [unit("A", "S"), unit("B", "a")]
    doctored = ruc(units, [150]).model_copy(update={"recommended": ()})
    assert check_ruc(snapshot(units, [150]), doctored, PowerFlow(two_buses())) == [
        "B: hour 1: the recommendation and the schedule disagree"
    ]
