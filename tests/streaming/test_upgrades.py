"""A market that release 0.1.0 wrote, carried on by this one. tests/fixtures/write.py says what is in it."""

import json
from contextlib import closing
from decimal import Decimal

import pytest

from basepoint import __version__
from basepoint.errors import SolveFailed
from basepoint.events import topics
from basepoint.market.operator import ReviewMode, RucReview
from basepoint.reports.ledger import Statements
from basepoint.rules.book import orders
from basepoint.rules.settlement import ruc_units
from basepoint.rules.settlement.term import number
from basepoint.streaming.chain import events
from basepoint.streaming.sqlite import SqliteLog
from basepoint_cli.audit import corrections
from basepoint_cli.options import connect
from basepoint_dam import service as dam
from basepoint_intake import service as intake
from basepoint_settlement.history import Records
from tests.harness import D, Market, ahead, cop, hourly_real_time_sums, resource, short_market, today
from tests.logs import FIXTURES, as_release, chains, fixture_log, resealed, tamper

CORRECTION = {"type": "meter_data", "interval": today(0).isoformat(), "generation": {"BASE": 26}}
RESETTLE = {"type": "resettle", "day": str(D), "reason": "the clawback was doubled"}
RECALCULATED = f"recalculated by Basepoint {__version__}"


@pytest.fixture
def submit(cli, tmp_path):
    def send(item, *where):
        (tmp_path / "item.json").write_text(json.dumps([item]))
        done = cli("submit", tmp_path / "item.json", *where)
        assert done.code == 0, done.err

    return send


@pytest.fixture
def claim(monkeypatch):
    def add(*names):
        fix = corrections.Correction(__version__, frozenset(names), "it was wrong")
        monkeypatch.setattr(corrections, "CORRECTIONS", [*corrections.CORRECTIONS, fix])

    return add


def ledger_of(path=None, broker=None):
    with closing(connect(path, broker)) as log:
        return Statements(log, "test").ledger(D)


def assert_whole(ledger):
    assert {qse: ledger.latest(qse).total for qse in ledger.versions} == {
        qse: sum(ledger.charges(qse).values()) for qse in ledger.versions
    }
    assert not any(hourly_real_time_sums(ledger.charges()).values())


def moved(ledger):
    return {str(key): new - old for qse in ledger.versions for key, old, new in ledger.latest(qse).changes}


ONE_MWH_AT_200 = {"RTEIAMT HE1 i1 GEN N1": -200, "LARTRNAMT HE1 i1 LOAD": 160, "LARTRNAMT HE1 i1 TOWN": 40}


def assert_exports_as_0_1_0_did(cli, folder, *where):
    assert cli("export", *where, "--out", folder).code == 0
    for name in ("charges", "statements"):
        assert (folder / f"{name}.csv").read_bytes() == (FIXTURES / f"release-0.1.0.{name}.csv").read_bytes()


def test_an_old_market_goes_on_with_no_input_judged_again(cli, submit, tmp_path, monkeypatch):
    log = fixture_log("release-0.1.0", tmp_path)
    assert_exports_as_0_1_0_did(cli, tmp_path / "out", "--log", log)
    with closing(SqliteLog(log)) as old:
        before = chains(old)
    judged, judge = [], intake.verdict_on
    with monkeypatch.context() as patch:
        patch.setattr(
            intake, "verdict_on", lambda event, *rest: judged.append(event.seq) or judge(event, *rest)
        )
        submit(CORRECTION, "--log", log)
    with closing(SqliteLog(log)) as new:
        added = {
            topic: len(ids) - len(before[topic]) for topic, ids in chains(new).items() if ids != before[topic]
        }
    assert judged == [len(before[topics.ACCEPTED]) + len(before[topics.REJECTED]) + 1]
    assert added == {topics.ACCEPTED: 1, topics.STATEMENTS: 4}
    assert_whole(ledger := ledger_of(log))
    assert (moved(ledger), RECALCULATED in ledger.latest("GEN").cause) == (ONE_MWH_AT_200, False)

    done = cli("audit", "--log", log)
    listed = [line for line in done.out.splitlines() if line.startswith("Differs")]
    assert (done.code, "Basepoint 0.1.0 wrote" in done.out) == (0, True), done.out
    assert not [line for line in listed if "AMT " in line]
    assert sorted(line.rpartition("; ")[2] for line in listed if "the verdict on" in line) == [
        "corrected in 0.2.0: adopt_rules, resettle and a clock's jump are new",
        "corrected in 0.2.0: an input beyond one of the limits is rejected",
    ]


@pytest.mark.xdist_group("kafka")
def test_an_old_market_goes_on_once_restored_to_kafka(cli, broker, submit, tmp_path):
    where = ("--broker", broker, "--market", "test")
    assert cli("restore", "--log", fixture_log("release-0.1.0", tmp_path), *where).code == 0
    assert_exports_as_0_1_0_did(cli, tmp_path / "out", *where)
    with closing(connect(None, broker)) as log:
        before, statements = chains(log), Statements(log, "test")
        submit(CORRECTION, *where)
        for _ in range(120):
            if statements.ledger(D).latest("TOWN").number == 2:
                break
            log.wait("test", topics.STATEMENTS, log.end("test", topics.STATEMENTS), 0.5)
        assert chains(log)[topics.REJECTED] == before[topics.REJECTED]
        assert len(chains(log)[topics.ACCEPTED]) == len(before[topics.ACCEPTED]) + 1
    assert_whole(ledger := ledger_of(broker=broker))
    assert moved(ledger) == ONE_MWH_AT_200
    assert cli("audit", *where).code == 0


@pytest.mark.parametrize("touch", [CORRECTION, RESETTLE], ids=lambda item: item["type"])
def test_a_wrong_formula_is_put_right_in_a_version_that_names_the_release(cli, submit, tmp_path, touch):
    right, wrong = (fixture_log(name, tmp_path) for name in ("release-0.1.0", "release-0.1.0-wrong"))
    before = ledger_of(wrong)
    submit({"type": "clock", "time": "2011-08-20T00:00:00-05:00"}, "--log", wrong)
    assert ledger_of(wrong).charges() == before.charges() != ledger_of(right).charges()
    for log in (right, wrong):
        submit(touch, "--log", log)
    assert_whole(ledger := ledger_of(wrong))
    assert (ledger.charges(), ledger.determinants) == (
        ledger_of(right).charges(),
        ledger_of(right).determinants,
    )
    assert [value for key, value in ledger.charges().items() if key.name == "RUCCBAMT"] == [3560]
    latest = ledger.latest("RIVAL")
    assert (latest.number, latest.cause.endswith(RECALCULATED), touch.get("reason", "") in latest.cause) == (
        2,
        True,
        True,
    )
    with closing(SqliteLog(wrong)) as log:
        assert Statements(log, "test").ledger(D, "RIVAL", 1).charges("RIVAL") == before.charges("RIVAL")
    submit(RESETTLE, "--log", wrong)
    assert ledger_of(wrong).seq == ledger.seq
    line = cli("explain", "RUCCBAMT", "--log", wrong, "--hour", 1)
    assert (line.code, "does not reproduce" in line.out) == (0, False)


def test_audit_lists_an_earlier_releases_wrong_lines_and_passes_only_those_that_are_claimed(
    cli, submit, claim, tmp_path
):
    log = fixture_log("release-0.1.0-wrong", tmp_path)
    submit(RESETTLE, "--log", log)
    claim("RTSPP", "RTEIAMT", "LARTRNAMT", "LARUCCBAMT", "RUCCSAMT")
    # 50 MWh at $201 and not $200 adds $50 before the factor of a half, and then it was doubled.
    clawback = "Differs: RUCCBAMT HE1 RIVAL PEAK on 2011-08-03: 7170.00 by 0.1.0, now 3560.00; "
    done = cli("audit", "--log", log)
    assert (done.code, f"{clawback}no correction claims it" in done.out) == (1, True), done.out
    claim("RUCCBAMT")
    done = cli("audit", "--log", log)
    assert (done.code, f"{clawback}corrected in {__version__}: it was wrong" in done.out) == (0, True), (
        done.out
    )


def revision_with(log, text):
    with closing(SqliteLog(log)) as opened:
        return next(event for event in events(opened, "test", topics.STATEMENTS) if text in event.body)


@pytest.mark.parametrize("carried_on", [False, True])
def test_a_forged_old_line_fails_unless_its_own_charge_is_claimed_and_is_then_listed(
    cli, submit, claim, tmp_path, carried_on
):
    log = fixture_log("release-0.1.0", tmp_path)
    forgery = b'"3560.00"]', b'"3000.00"]'
    tamper(log, topics.STATEMENTS, resealed(revision_with(log, forgery[0]).seq - 1, *forgery, True))
    if carried_on:
        submit(CORRECTION, "--log", log)
        assert_whole(ledger_of(log))
    claim("RUCMWAMT")
    done = cli("audit", "--log", log)
    assert (done.code, "is forged: RUCCBAMT HE1 RIVAL PEAK on 2011-08-03 is 3000.00" in done.out) == (1, True)
    claim("RUCCBAMT")
    done = cli("audit", "--log", log)
    assert (done.code, "RUCCBAMT HE1 RIVAL PEAK on 2011-08-03: 3000.00 by 0.1.0" in done.out) == (0, True), (
        done.out
    )


def test_a_claim_on_a_price_excuses_the_lines_that_follow_from_it_and_no_others(cli, tmp_path):
    """The wrong release had $201 for $200, and also doubled the clawback."""
    listed = cli("audit", "--log", fixture_log("release-0.1.0-wrong", tmp_path)).out.splitlines()
    excuses = {line.split()[1]: line.rpartition("; ")[2] for line in listed if line.startswith("Differs")}
    assert (excuses["RTEIAMT"], excuses["RUCCBAMT"]) == (excuses["RTSPP"], "no correction claims it")
    assert excuses["RTSPP"].startswith("corrected in 0.3.0")


def test_a_claim_on_results_with_an_island_excuses_no_other_old_result(cli, tmp_path):
    log = fixture_log("release-0.1.0", tmp_path)
    tamper(log, topics.SCED_RESULTS, resealed(-1, b'"system_lambda":', b'"system_lambda":1', False))
    done = cli("audit", "--log", log)
    assert (done.code, "system_lambda of sced.results #5" in done.out) == (1, True), done.out
    assert "corrected in 0.3.0: what is cut off" not in done.out


def test_a_claim_on_a_charge_excuses_no_forged_total(cli, claim, tmp_path):
    log = fixture_log("release-0.1.0-wrong", tmp_path)
    claim("RTSPP", "RTEIAMT", "LARTRNAMT", "LARUCCBAMT", "RUCCSAMT", "RUCCBAMT")
    tamper(log, topics.STATEMENTS, resealed(-1, b'"total":"', b'"total":"1', False))
    done = cli("audit", "--log", log)
    assert (done.code, "is forged: the total of TOWN's statement" in done.out) == (1, True), done.out


def test_no_claim_reaches_past_the_point_where_this_release_took_over(cli, claim, tmp_path, monkeypatch):
    market = short_market(tmp_path / "new.db")
    with as_release(monkeypatch, "0.1.0") as patch:
        clawback = ruc_units.clawback_charge
        patch.setattr(ruc_units, "clawback_charge", lambda day: clawback(day) * number(2))
        market.restart()
        market.ok(RESETTLE)
    assert market.lines("RUCCBAMT") == {"HE1 RIVAL PEAK": "7120.00"}
    claim("RUCCBAMT", "LARUCCBAMT")
    assert cli("audit", "--log", market.path).code == 1


def test_a_formula_that_changes_under_a_checkpoint_of_the_same_release_still_adds_up(short, monkeypatch):
    short.clock(today(24), today(72))
    clawback = ruc_units.clawback_charge
    monkeypatch.setattr(ruc_units, "clawback_charge", lambda day: clawback(day) + number(Decimal(40)))
    short.restart()
    short.ok(CORRECTION)
    assert short.lines("RUCCBAMT") == {"HE1 RIVAL PEAK": "3600.00"}
    assert_whole(short.statements.ledger(D))


def test_a_correction_cannot_claim_a_whole_type_of_event():
    with pytest.raises(ValueError, match="never all of statement_revision"):
        corrections.Correction("9", frozenset({"statement_revision"}), "anything")


@pytest.mark.parametrize(
    ("cause", "code"), [("the quadratic program ended as NUMERICS", 0), ("it felt like it", 1)]
)
def test_an_old_alarm_that_now_solves_is_listed_and_passes_only_for_a_claimed_cause(
    cli, tmp_path, monkeypatch, cause, code
):
    def fail(*_):
        raise SolveFailed(cause)

    with as_release(monkeypatch, "0.1.0") as patch:
        patch.setattr(dam, "run_dam", fail)
        short_market(tmp_path / "old.db")
    done = cli("audit", "--log", tmp_path / "old.db")
    assert (done.code, f"dam.results #1: an alarm ({cause}) by 0.1.0, now a result" in done.out) == (
        code,
        True,
    )


def test_a_late_repeat_that_the_old_release_dropped_last_of_all_stays_dropped(cli, submit, tmp_path):
    path = fixture_log("release-0.1.0", tmp_path)
    tamper(path, topics.INPUTS, lambda raws: [*raws, next(raw for raw in raws if b"meter_data" in raw)])
    assert cli("audit", "--log", path).code == 0
    with closing(SqliteLog(path)) as log:
        before = len(chains(log)[topics.ACCEPTED])
        submit(CORRECTION, "--log", path)
        assert len(chains(log)[topics.ACCEPTED]) == before + 1
    assert cli("audit", "--log", path).code == 0


def test_old_statements_and_notices_that_a_correction_reshapes_are_no_tampering(cli, tmp_path, monkeypatch):
    """The old release let a stale review commit hours that the QSE had since planned itself."""
    with as_release(monkeypatch, "0.1.0") as patch:
        patch.setattr(orders, "_commitment", lambda *_: orders._Effect(orders=True))
        patch.setattr(Records, "_is_own", lambda *_: False)
        market = Market(tmp_path / "old.db", [resource("A"), resource("SLOW", qse="RIVAL", lsl=20)])
        market.forecast(110)
        market.ok(cop("A"), ReviewMode(manual=True))
        market.clock(ahead(10), ahead(14, 30))
        market.ok(cop("SLOW", lsl=20), RucReview(day=D, run="DRUC"))
    done = cli("audit", "--log", market.path)
    assert (done.code, "DRUC commits SLOW by 0.1.0, now none" in done.out) == (0, True), done.out
