"""Audit, with a fault of release 0.1.0 put back. It recomputes the same wrong figures, so only the checker
can see it."""

from dataclasses import replace

import pytest

from basepoint import __version__
from basepoint.market.calendar import DAY, HOUR
from basepoint.market.determinants import Who
from basepoint.market.measurements import FuelPrices, SystemTelemetry, Telemetry, UnitTelemetry
from basepoint.market.network import Branch, Bus
from basepoint.market.offers import EnergyBid
from basepoint.market.resources import Configuration, Resource, Starts
from basepoint.rules.book.operations import Operations
from basepoint.rules.history import hours as history_hours
from basepoint.rules.history import starts as history_starts
from basepoint.rules.settlement import prices
from basepoint_cli.audit import corrections
from basepoint_cli.audit.findings import Scope
from basepoint_cli.audit.run import audit
from basepoint_settlement.history import Records
from basepoint_settlement.ruc import RucUnits
from basepoint_settlement.settlement import Settlement
from basepoint_settlement.terms import Guarantees
from tests.harness import D, Market, ahead, cop, hours, offer, resource, short_market, today, two_buses
from tests.logs import as_release

SLOWLY = {"qse": "RIVAL", "start_minutes": Starts.flat(120)}
BASE = {"A": ("ON", 90, 0, 100)}


def needs_slow(path, first=10):
    """A alone is 10 MW short until 1200."""
    market = Market(path, [resource("A"), resource("SLOW", lsl=20, **SLOWLY)])
    market.forecast(90)
    market.forecast(110, hours(first, 12))
    market.ok(cop("A"), offer("A", 10, startup=0, min_energy=10))
    return market


def runs_slow(market, first=10, since=None):
    market.clock(ahead(14, 30), today(first - 1, 59))
    market.ok(Telemetry(units={"SLOW": UnitTelemetry(status="ONRUC", mw=20, lsl=20, hsl=100, since=since)}))
    market.clock(today(first), today(12))
    market.meters(today(first), today(12), {"A": 22.5, "SLOW": 5}, 27.5)
    return market


def sold_in_the_dam(path, first):
    market = needs_slow(path, first)
    bid = EnergyBid(qse="LOAD", id="1", point="LZ", curve=((130, 900),), **hours(10, 12))
    market.ok(offer("SLOW", 30, startup=5000, low=20), bid)
    market.scan(90, SLOW=("OFF", 0, 20, 100), **BASE)
    market.clock(ahead(10))
    return runs_slow(market, first)


def first_scanned_at_its_start(path):
    market = needs_slow(path)
    market.scan(90, **BASE)
    market.clock(ahead(10))
    return runs_slow(market, since=today(9, 59))


def gas_triples(path):
    market = needs_slow(path)
    market.scan(90, SLOW=("OFF", 0, 20, 100), **BASE)
    market.clock(ahead(10), ahead(14, 30))
    market.ok(FuelPrices(day=D, fip=12, fop=14))
    return runs_slow(market)


def ignores_its_decommitment(path):
    units = [resource("STUCK", lsl=80), resource("CITY", node="N2", qse="RIVAL")]
    market = Market(path, units, network=two_buses(50))
    market.forecast(90)
    market.ok(cop("STUCK", span=hours(0, 2), lsl=80), offer("STUCK", startup=9000, min_energy=10, low=80))
    market.ok(cop("CITY"), offer("CITY", 10))
    market.scan(90, STUCK=("ON", 80, 80, 100), CITY=("ON", 10, 0, 100))
    market.clock(ahead(10), ahead(14, 30))
    market.ok(SystemTelemetry(bus_load={"1": 40, "2": 50}))
    market.clock(today(0), today(2))
    return market


def train_moves_up(path):
    kind = {"category": "combined_cycle_large", **SLOWLY}
    small = resource("CC1", lsl=20, hsl=50, configuration=Configuration(train="T", moves_to=("CC2",)), **kind)
    large = resource("CC2", lsl=60, hsl=150, configuration=Configuration(train="T", can_start=False), **kind)
    market = Market(path, [resource("A"), small, large])
    market.forecast(90)
    market.forecast(130, hours(10, 11))
    market.forecast(200, hours(11, 12))
    market.ok(cop("A"), offer("A", 10), offer("CC1", startup=5000, low=20, high=50))
    market.ok(offer("CC2", startup=8000, low=60, high=150))
    market.scan(90, CC1=("OFF", 0, 20, 50), CC2=("OFF", 0, 60, 150), **BASE)
    market.clock(ahead(10), ahead(14, 30), today(9, 59))
    market.scan(110, CC1=("ONRUC", 20, 20, 50))
    market.clock(today(11))
    market.scan(110, CC1=("OFF", 0, 20, 50), CC2=("ONRUC", 60, 60, 150))
    return market


def hub_has_a_dead_bus(path):
    live, open_line = two_buses(50), Branch(name="M", from_bus="2", to_bus="3", x=0.1, in_service=False)
    grown = {"buses": (*live.buses, Bus(name="3")), "branches": (*live.branches, open_line)}
    network = live.model_copy(update=grown | {"hubs": {"HB": ("1", "2", "3")}})
    market = Market(path, [resource("A"), resource("B", node="N2")], network=network)
    market.ok(offer("A", 20), offer("B", 200))
    market.scan(100, A=("ON", 50, 0, 100), B=("ON", 50, 0, 100))
    market.clock(today(0))
    return market


def registered_again_next_day(path):
    market = short_market(path)
    market.clock(today(30))
    market.ok(resource("PEAK", qse="RIVAL", node="N2", lsl=20, start_minutes=Starts.flat(45)))
    return market


def around(patch, owner, name, wrapper):
    original = getattr(owner, name)
    patch.setattr(owner, name, lambda *arguments: wrapper(original, *arguments))


def forget_who_paid(patch):
    def take(original, claims, *rest):
        claims.paid.clear()
        return original(claims, *rest)

    around(patch, history_starts._Claims, "take", take)


def overlook_the_dams_hours(patch):
    patch.setattr(history_hours, "awarded_rank", lambda *_: -1)


def ignore_since(patch):
    patch.setattr(Records, "_first_seen", lambda *_: today(0) - 1000 * HOUR)


def use_the_day_befores_fuel(patch):
    around(patch, Operations, "fuel_on", lambda original, operations, day: original(operations, day - DAY))


def pay_every_restart(patch):
    def put(original, units, page, start, duty):
        return original(units, page, replace(start, unpaid=None), duty)

    around(patch, RucUnits, "_put_start", put)


def price_a_move_as_a_start(patch):
    def price(original, guarantees, start):
        return original(guarantees, replace(start, moved_from=None))

    around(patch, Guarantees, "price_of", price)


def count_every_bus(patch):
    patch.setattr(prices, "_is_mean_of", lambda *_: True)


def apply_a_registration_to_the_day_before(patch):
    def take(original, settlement, step):
        original(settlement, step)
        for each in step.facts if step.stamp.time > today(24) else ():
            if isinstance(each, Resource):
                who = Who(each.qse, each.name, each.node)
                settlement.days.put("HHSFLAG", today(0), who, each.starts_within(30), (step.stamp.ref,))

    around(patch, Settlement, "take", take)


FAULTS = {
    forget_who_paid: (lambda path: sold_in_the_dam(path, 8), "pays for the same one"),
    overlook_the_dams_hours: (lambda path: sold_in_the_dam(path, 10), "settled by both the DAM and RUC"),
    ignore_since: (first_scanned_at_its_start, "for RUC's commitment from HE11, and is not paid"),
    use_the_day_befores_fuel: (gas_triples, "$7,000.00 of RUCMWAMT from HE11 leaves it short"),
    pay_every_restart: (ignores_its_decommitment, "pays STUCK $9,000.00 for a start in HE1, but"),
    price_a_move_as_a_start: (train_moves_up, "RUC pays T $8,000.00 for a start in HE12"),
    count_every_bus: (hub_has_a_dead_bus, "RTSPP HE1 i1 HB is $140.00, but SCED gives $110.00"),
    apply_a_registration_to_the_day_before: (registered_again_next_day, "changed after the day's end"),
}


@pytest.mark.full
@pytest.mark.parametrize("put_back", FAULTS)
def test_audit_passes_a_day_and_fails_it_once_an_old_fault_is_put_back(
    tmp_path, monkeypatch, close_market, put_back
):
    play, said = FAULTS[put_back]
    close_market(play(tmp_path / "right.db"))
    assert audit(tmp_path / "right.db", None, "test").findings == []
    put_back(monkeypatch)
    close_market(play(tmp_path / "wrong.db"))
    findings = audit(tmp_path / "wrong.db", None, "test").findings
    assert {each.kind for each in findings} == {"wrong"}
    assert any(said in each.detail for each in findings), findings


def test_a_wrong_statement_fails_the_audit_of_its_day_and_is_not_called_tampering(
    cli, tmp_path, monkeypatch, close_market
):
    count_every_bus(monkeypatch)
    close_market(market := hub_has_a_dead_bus(tmp_path / "wrong.db"))
    done = cli("audit", "--log", market.path)
    wrong = "WRONG SETTLEMENT, though the log is intact: on 2011-08-03, RTSPP HE1 i1 HB is $140.00"
    assert (done.code, wrong in done.out, "TAMPERED" in done.out) == (1, True, False), done.out
    assert audit(market.path, None, "test", Scope(first=D + DAY)).clean


def test_an_earlier_releases_fault_is_listed_under_its_correction(cli, tmp_path, monkeypatch, close_market):
    with as_release(monkeypatch, "0.1.0") as patch:
        count_every_bus(patch)
        close_market(market := hub_has_a_dead_bus(tmp_path / "old.db"))
    fix = corrections.Correction(__version__, frozenset({"RTSPP"}), "a hub leaves out a dead bus")
    monkeypatch.setattr(corrections, "CORRECTIONS", [fix, *corrections.CORRECTIONS])
    done = cli("audit", "--log", market.path)
    heading, listed = done.out.partition("The settlement checker finds, ")[2].splitlines()[:2]
    assert (done.code, heading) == (0, str(fix)), done.out
    assert listed == "  on 2011-08-03, RTSPP HE1 i1 HB is $140.00, but SCED gives $110.00 (by 0.1.0)"


@pytest.mark.breaks_services
def test_a_day_on_which_settlement_gave_up_is_a_note(tmp_path, monkeypatch, close_market):
    monkeypatch.setattr(prices, "_is_mean_of", lambda *_: 1 / 0)
    close_market(market := hub_has_a_dead_bus(tmp_path / "failed.db"))
    report = audit(market.path, None, "test")
    assert report.findings == []
    assert any("only totals and pools are checked for 2011-08-03" in each for each in report.notes)
