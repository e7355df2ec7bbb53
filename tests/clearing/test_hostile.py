"""Whatever intake accepts from QSEs, SCED and the DAM solve and pass their checkers."""

from hypothesis import given, settings
from hypothesis import strategies as st

from basepoint.clearing.checker.day_ahead import check_dam
from basepoint.clearing.checker.flows import PowerFlow
from basepoint.clearing.checker.sced import check_sced
from basepoint.clearing.dam.market import run_dam
from basepoint.clearing.two_step import run_sced
from basepoint.events.runs import Run
from basepoint.grid.model import Grid
from basepoint.market import offers, operator
from basepoint.market.base import OPERATOR
from basepoint.market.measurements import SystemTelemetry
from basepoint.market.resources import Configuration
from basepoint.rules.validation import violations
from basepoint_proxy_curves.service import with_curves
from basepoint_scheduler.day_ahead import dam_snapshot
from tests.clearing.test_islands import chain
from tests.harness import D, ahead, cop, hours, offer, resource, today
from tests.rules.books import Desk, unit

NAMES = ("A", "FAR", "CC1", "CC2")


def market(rules, pick):
    """A unit at each end of a chain that may be split, and a train."""

    def registered(name, **fields):
        times = {"min_up_hours": pick(0, 2, 30), "min_down_hours": pick(0, 2, 30)}
        return resource(name, lsl=pick(0, 40), ramp_up=pick(2, 1000), ramp_down=2, **times, **fields)

    def configuration(other):
        flags = {"can_start": pick(True, False), "can_stop": pick(True, False)}
        return Configuration(train="T", moves_to=pick((other,), ()), **flags)

    return Desk(
        rules,
        registered("A"),
        registered("FAR", node="N3"),
        registered("CC1", node="N2", hsl=50, configuration=configuration("CC2")),
        registered("CC2", node="N2", hsl=150, configuration=configuration("CC1")),
        network=chain(pick(None, "L", "M"), pick(None, 30)),
    )


def scan(pick):
    lsl, hsl = sorted((pick(0, 40, 100_000), pick(0, 100, 200_000)))
    reserves = pick({}, {"responsive": 30, "reg_down": 60}, {"non_spin": 200_000})
    return unit(pick(50, 0, -5, -200_000, 100_000), pick("ON", "ON", "OFF"), lsl, hsl, reserves=reserves)


def submissions(name, pick):
    for span in (hours(-2, 0), hours(0, 1), hours(1, 3)):
        lsl, hsl = sorted((pick(0, 40, 100_000), pick(100, 0, 200_000)))
        yield cop(name, pick("ON", "OFF", "OUT"), span, lsl, hsl)
    span = pick(hours(0, 3), hours(1, 2))
    yield offer(name, pick(30, -250, 3000), span, startup=pick(0, 1000), high=pick(100, 1, 200_000))
    products = pick(("responsive",), ("offline_non_spin",), ("reg_down", "non_spin"))
    yield offers.AsOffer(
        qse="GEN",
        id=name,
        resource=name,
        mw=pick(20, 200_000),
        prices=dict.fromkeys(products, pick(5, 0, 3000)),
        linked=pick(False, True),
        multi_hour=pick(False, True),
        expires=today(3),
        **hours(0, 3),
    )


@settings(max_examples=20)
@given(st.randoms(use_true_random=False))
def test_no_accepted_input_fails_sced_or_the_dam(rules, random):
    def pick(*choices):
        return random.choice(choices)

    desk = market(rules, pick)
    network = desk.book.registry.network.item
    needs = {"responsive": 40, "non_spin": 60, "reg_down": 10}
    curve = ((pick(10, 150), pick(50, 9000)),)
    desk.send(operator.AsPlan(mw=needs, shares={"LOAD": 1}, **hours(0, 3)))
    desk.send(offers.EnergyBid(qse="LOAD", id="1", point=pick("LZ", "HB3"), curve=curve, **hours(0, 3)))
    for item in [item for name in NAMES for item in submissions(name, pick)]:
        if not violations([item], OPERATOR, desk.book):
            desk.send(item)
    for _ in range(2):
        desk.scan(**{name: scan(pick) for name in NAMES})
    desk.clock(ahead(10))
    run = Run(kind="DAM", name="DAM", day=D, time=ahead(10), **hours(0, 3))
    day_ahead = dam_snapshot(run, desk.book)
    awards = run_dam(day_ahead, rules, Grid(network))
    assert all(hour.spp for hour in awards.hours)
    assert check_dam(day_ahead, awards, PowerFlow(network)) == []

    desk.clock(today(0))
    desk.send(SystemTelemetry(bus_load={"2": pick(100, 0), "3": 50}))
    desk.send(operator.DeployReserves(service=pick("responsive", "non_spin"), mw=pick(None, 7), reason="Why"))
    curves = with_curves(desk.snapshot(), rules)
    result = run_sced(curves, rules, Grid(network))
    assert check_sced(curves, result, rules, PowerFlow(network)) == []
    assert sum(point.mw for point in result.base_points) <= 2 * 135 + 197.5  # 1.25 HSL + 10 MW a machine.
