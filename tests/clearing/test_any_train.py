"""Whatever one QSE registers, plans or telemeters, and whatever was ordered, the runs have an answer."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from basepoint.clearing.checker.day_ahead import check_dam
from basepoint.clearing.checker.flows import PowerFlow
from basepoint.clearing.dam.market import run_dam
from basepoint.events.runs import Run
from basepoint.grid.model import Grid
from basepoint.market.offers import DecommitRequest, EnergyBid
from basepoint.market.resources import Configuration, Starts
from basepoint_scheduler.day_ahead import dam_snapshot
from tests.harness import D, ahead, cop, hours, offer, resource, today, two_buses
from tests.ruc_desk import RULES, RucDesk

NAMES, HOURS = ("C1", "C2", "C3"), 6
names, one_of = st.sampled_from(NAMES), st.sampled_from
spans = st.integers(-2, HOURS - 1).flatmap(lambda a: st.tuples(st.just(a), st.integers(a + 1, a + 4)))
configurations = st.builds(
    Configuration,
    train=one_of(["T", "T", "T", "U"]),
    can_start=st.booleans(),
    can_stop=st.booleans(),
    moves_to=st.lists(names, unique=True).map(tuple),
)


def registrations(name):
    return st.builds(
        resource,
        name,
        lsl=one_of([0, 20, 50]),
        hsl=one_of([50, 100, 400]),
        min_up_hours=one_of([0, 1.5, 3, 100]),
        min_down_hours=one_of([0, 1.5, 3, 100]),
        start_minutes=one_of([Starts.flat(0), Starts.flat(60), Starts(hot=30, intermediate=120, cold=240)]),
        configuration=one_of([True, True, True, False]).flatmap(lambda c: configurations if c else st.none()),
    )


@st.composite
def cops(draw):
    status, lsl = draw(one_of(["ON", "ON", "ONRUC", "OFF", "OUT"])), draw(one_of([0, 50, 400]))
    reserves = draw(one_of([{}, {}, {"non_spin": 30}, {"reg_down": 300, "responsive": 300}]))
    return cop(draw(names), status, hours(*draw(spans)), lsl, 1000, reserves=reserves)


@st.composite
def desks(draw):
    desk = RucDesk(resource("CITY", node="N2"), network=two_buses(draw(one_of([None, 40]))))
    desk.take(*(draw(registrations(st.just(name))) for name in NAMES), cop("CITY"))
    desk.take(*(offer(name, startup=draw(one_of([0, 500, 2000])), high=400) for name in NAMES))
    desk.forecast(90, *(draw(one_of([90, 90, 140, 300, None])) for _ in range(1, HOURS)))
    for _ in range(draw(st.integers(1, 3))):
        desk.take(*draw(st.lists(cops(), min_size=1, max_size=3)))
        for action, name, span in draw(
            st.lists(st.tuples(one_of(["commit", "decommit"]), names, spans), max_size=2)
        ):
            desk.order(action, name, *span)
    for moment in (ahead(6), ahead(9)):
        desk.scan(moment, **draw(st.dictionaries(names, one_of(["ON", "OFF"]))))
    desk.take(draw(registrations(names)), DecommitRequest(resource=draw(names), **hours(0, 2)))
    return desk


def check_runs(desk):
    desk.take(EnergyBid(qse="GEN", id="1", point="LZ", curve=((120, 500),), **hours()))
    run = Run(kind="DAM", name="DAM", day=D, time=ahead(10), **hours(0, HOURS))
    snapshot = dam_snapshot(run, desk.book)
    network = desk.book.registry.network.item
    assert check_dam(snapshot, run_dam(snapshot, RULES, Grid(network)), PowerFlow(network)) == []
    desk.ruc(0, HOURS, ahead(23, 2))  # The desk checks each result.
    assert [each for each in desk.told if "is not" in each.subject] == []  # No fresh instruction lapses.
    desk.ruc(1, HOURS, today(0))


@settings(max_examples=8)
@given(desks())
def test_ruc_and_the_dam_always_solve(desk):
    check_runs(desk)


@pytest.mark.full
@settings(max_examples=60)
@given(desks())
def test_ruc_and_the_dam_solve_in_many_more_cases(desk):
    check_runs(desk)
