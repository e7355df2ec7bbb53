from contextlib import closing, suppress
from dataclasses import replace

from basepoint.events import topics
from basepoint.streaming.chain import events
from basepoint.streaming.embedded import Embedded, SqliteLog
from basepoint_cli import wiring
from basepoint_simulator.link import Link, as_registered
from basepoint_simulator.simulation import Plan, Simulation
from tests.harness import D, ahead
from tests.logs import as_release


class Enough(Exception):
    pass


def play_until(end, scenario, rules, log):
    def stop(now):
        if now >= end:
            raise Enough

    link = Link(log, "test", Embedded(log, "test", wiring.services()).run)
    with suppress(Enough):
        Simulation(scenario, rules, Plan(D), link).run(stop)
    return link


def test_a_day_that_another_releases_scenario_began_goes_on_with_its_own_plants(tmp_path, rules, monkeypatch):
    scenario = wiring.scenario("tiny", D, D)
    fewer = replace(
        scenario, plants=[each for each in scenario.plants if each.resource.name != "CITY_DIESEL"]
    )
    with closing(SqliteLog(tmp_path / "old.db", create=True)) as log:
        with as_release(monkeypatch, "0.1.0"):
            play_until(ahead(6), fewer, rules, log)
        link = play_until(ahead(8), as_registered(scenario, log, "test"), rules, log)
        kinds = {item.type for event in events(log, "test", topics.ACCEPTED) for item in event.payload.items}
        assert (link.rejections, link.book.now, "three_part_offer" in kinds) == ([], ahead(8), True)
