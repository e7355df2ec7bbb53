"""How the simulated plants, QSEs and operator behave, in the first hours of a small market."""

from contextlib import closing, suppress
from typing import NamedTuple

import pytest

from basepoint.events import topics
from basepoint.market.calendar import MINUTE
from basepoint.market.resources import Configuration, Starts
from basepoint.streaming.chain import events
from basepoint.streaming.embedded import Embedded, SqliteLog
from basepoint.streaming.letters import contained_errors
from basepoint_cli import wiring
from basepoint_simulator.link import Link
from basepoint_simulator.ramping import Course, spare
from basepoint_simulator.reserve_desk import Outlook, ReserveDesk
from basepoint_simulator.scenario import Behaviour, Plant, Retailer, Scenario
from basepoint_simulator.simulation import Plan, Simulation
from tests.harness import D, resource, today, two_buses


class Enough(Exception):
    pass


class Played(NamedTuple):
    """Each is by the minute of the day."""

    scans: dict
    runs: dict
    orders: list
    ruc_commitments: list


def plant(name, price, plays=None, **registered):
    unit = resource(name, **registered)
    curve = ((unit.lsl, price), (unit.hsl, price))
    return Plant(unit, Behaviour.model_validate({"runs": (1, 24), "curve": curve} | (plays or {})))


@pytest.fixture
def play(tmp_path, rules):
    def minute(moment):
        return round((moment - today(0)) / MINUTE)

    def run(plants, until, load=lambda _: 300, reserves=None, happens=lambda *_: None):
        def series(_, moment):
            return load(minute(moment))

        def disturb(now, plants, _):
            happens(minute(now), plants)
            if minute(now) == until:
                raise Enough

        retailers = [Retailer(qse="GEN", zone="LZ", share=1)]
        scenario = Scenario(
            "small", two_buses(), plants, retailers, [], 4, 12, series, series, lambda _: reserves or {}, []
        )
        services = [wiring.service(name) for name in wiring.SERVICES if name != "settlement"]
        with closing(SqliteLog(tmp_path / "small.db", create=True)) as log:
            link = Link(log, "m", Embedded(log, "m", services).run)
            with suppress(Enough):
                Simulation(scenario, rules, Plan(D), link, disturb).run()
            assert (link.rejections, contained_errors(log, "m")) == ([], [])
            items = [(minute(e.time), i) for e in events(log, "m", topics.ACCEPTED) for i in e.payload.items]
            return Played(
                {at: item.units for at, item in items if item.type == "telemetry"},
                {minute(e.payload.run.time): e.payload for e in events(log, "m", topics.SCED_RESULTS)},
                [(at, item.type, item.service) for at, item in items if item.type.endswith("_reserves")],
                [each for e in events(log, "m", topics.RUC_RESULTS) for each in e.payload.recommended],
            )

    return run


def test_a_unit_ramps_to_its_lsl_before_its_commitment_and_to_zero_after(play):
    """60 MW at 2 MW a minute takes half an hour each way. It is too dear to go above its LSL."""
    steam = plant("STEAM", 50, {"runs": (2, 2)}, lsl=60, ramp_up=2, ramp_down=2)
    played = play([plant("BASE", 10, hsl=400), steam], until=155)
    online = {at: units["STEAM"].mw for at, units in played.scans.items() if units["STEAM"].status == "ON"}
    assert online == (
        {30 + 5 * n: 10 * n for n in range(6)}
        | dict.fromkeys(range(60, 120, 5), 60)
        | {120 + 5 * n: 60 - 10 * n for n in range(6)}
    )
    assert {run.system_lambda for run in played.runs.values()} == {10}


def test_a_train_reaches_the_next_configurations_lsl_before_it_moves(play):
    """From an LSL of 40 MW to one of 70, at 2 MW a minute."""
    ramps, train = {"ramp_up": 2, "ramp_down": 2}, Configuration(train="T", moves_to=("TWO",))
    one = plant("ONE", 50, {"runs": (1, 1)}, lsl=40, configuration=train, **ramps)
    two = plant(
        "TWO", 50, {"runs": (2, 24)}, lsl=70, hsl=200, configuration=Configuration(train="T"), **ramps
    )
    scans = play([plant("BASE", 10, hsl=400), one, two], until=60).scans
    assert [(scans[at]["ONE"].mw, scans[at]["TWO"].mw) for at in (45, 50, 55, 60)] == [
        (40, 0),
        (50, 0),
        (60, 0),
        (0, 70),
    ]


def test_after_a_large_trip_reserves_are_deployed_the_shortage_ends_and_they_are_recalled(play):
    """BIG gives 200 of 300 MW until it trips. Released, MID has 170, and the smelter then drops 10.

    FAST needs 20 minutes to reach its LSL, so it is on line after 15, and gains 100 MW an interval. With it,
    Responsive Reserve can be recalled after three calm scans. Non-Spin waits for six after BIG is back.
    """
    non_spin = {"runs": None, "reserve_prices": {"offline_non_spin": 1}}
    smelter = resource("SMELTER", node="LZ", hsl=10, load_control="relay")
    plants = [
        plant("BIG", 10, hsl=200),
        plant("MID", 30, {"self_arranges": {"responsive": 40}}, hsl=170, ramp_up=20),
        plant("FAST", 60, non_spin, lsl=20, hsl=200, ramp_up=20, start_minutes=Starts.flat(20)),
        Plant(smelter, Behaviour(runs=(1, 24), self_arranges={"responsive": 10})),
    ]

    def trip(minute, plants):
        plants.down = {"BIG"} if 30 <= minute < 90 else set()

    played = play(plants, until=135, reserves={"responsive": 50, "non_spin": 200}, happens=trip)
    shortages = {at: run.shortage_mw for at, run in played.runs.items() if run.shortage_mw}
    assert shortages == {35: 130, 40: 120, 45: 120, 50: 20}
    assert played.orders == [
        (35, "deploy_reserves", "responsive"),
        (35, "deploy_reserves", "non_spin"),
        (70, "recall_reserves", "responsive"),
        (120, "recall_reserves", "non_spin"),
    ]
    assert [played.runs[at].demand_mw for at in (35, 40, 70, 75)] == [300, 290, 290, 300]
    assert (played.scans[135]["FAST"].status, played.runs[135].system_lambda) == ("OFFNS", 30)
    assert played.ruc_commitments == []


@pytest.mark.parametrize(("covers_ramps", "shortages"), [(False, {90: 50, 95: 40}), (True, {})])
def test_a_peaker_commits_itself_for_a_ramp_that_ruc_cannot_see(play, covers_ramps, shortages):
    """The load gains 60 MW at 0130. SLOW has the capacity, but gains only 10 MW an interval."""
    offer = {"runs": None, "startup": Starts.flat(500), "min_energy": 50, "covers_ramps": covers_ramps}
    plants = [plant("SLOW", 10, {"sells_forward": 1}, hsl=500, ramp_up=2), plant("PEAK", 60, offer, lsl=10)]
    played = play(plants, until=95, load=lambda minute: 360 if minute >= 90 else 300)
    assert {at: run.shortage_mw for at, run in played.runs.items() if run.shortage_mw} == shortages
    assert (played.scans[30]["PEAK"].status, played.ruc_commitments) == ("OFF", [])


def test_the_room_to_ramp_is_that_of_a_dispatch_which_does_not_look_ahead():
    """The dear unit serves 5 MW of the first 105, so it can reach only 15 for the 130 that follow."""
    cheap = Course(mw=100, low=[0, 0], high=[100, 100], up=50, down=50, curve=((0, 10),))
    dear = Course(mw=0, low=[0, 0], high=[100, 100], up=10, down=10, curve=((0, 50),))
    assert spare([dear, cheap], [105, 130]) == [5, -15]
    assert spare([dear, cheap], [105, 130], opening=True) == [95, -15]


def test_a_lack_of_ramp_calls_non_spin_only_if_it_lasts():
    desk, tight = ReserveDesk(), Outlook(within_reach=-5, unaided=-5, on_line=200, demand=1000)
    assert [[order.service for order in desk.orders(tight)] for _ in range(4)] == [
        ["responsive"],
        [],
        ["non_spin"],
        [],
    ]
