from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from basepoint.formats.determinants import read_determinants
from basepoint.formats.rulebook import load_rulebook
from basepoint.market.determinants import Key
from basepoint.rules.settlement import DaySettlement
from basepoint.rules.settlement.pools import largest_remainder
from tests.harness import D, hourly_real_time_sums

UNIT = {"qse": "GEN", "resource": "CT", "point": "N"}
QUARTERS = (1, 2, 3, 4)


class Sheet(dict):
    def put(self, name, value, hour=0, intervals=(0,), **who):
        self.update({Key(name, D, hour, False, n, **who): Decimal(str(value)) for n in intervals})
        return self

    def ruc_hour(self, hour, price, mwh=25, run="DRUC", unit=UNIT, start=None):
        for name, value in (("LSL", 100), ("HSL", 200), ("MEPR", 40)):
            self.put(name, value, hour, **unit)
        if start:
            self.put("SUPR", start, hour, **unit).put("RUCSUFLAG", 1, hour, **unit)
        self.put("RUC", 1, hour, run=run, **unit).put("RTAIEC", 50, hour, QUARTERS, **unit)
        return self.put("RTMG", mwh, hour, QUARTERS, **unit).put(
            "RTSPP", price, hour, QUARTERS, point=unit["point"]
        )

    def load(self, hour, **mwh):
        for qse, value in mwh.items():
            self.put("RTAML", value, hour, QUARTERS, qse=qse, point="LZ")
        return self.put("RTSPP", 30, hour, QUARTERS, point="LZ")

    def lines(self, name, rules="nodal-2010"):
        charges = DaySettlement(D, load_rulebook(rules), self).charges()
        return {key.where(): str(value) for key, value in charges.items() if key.name == name}


@pytest.mark.parametrize(
    ("offer", "fast", "eea", "hourly"),
    [(1, 0, 0, "2000.00"), (0, 0, 0, "4500.00"), (1, 1, 0, None), (0, 1, 0, "2000.00"),
     (1, 0, 1, None), (0, 0, 1, "2500.00"), (1, 1, 1, None), (0, 1, 1, None)],
)  # fmt: skip
def test_clawback_factors(offer, fast, eea, hourly):
    """$4,000 over the guarantee in the RUC hour, and $1,000 in the QSE's."""
    sheet = Sheet().ruc_hour(10, 100, start=2000).ruc_hour(11, 50).put("RUC", 0, 11, run="DRUC", **UNIT)
    sheet.put("QCLAW", 1, 11, QUARTERS, **UNIT).put("TPOFLAG", offer, **UNIT).put("HHSFLAG", fast, **UNIT)
    assert sheet.put("EEAFLAG", eea, 10).lines("RUCCBAMT").get("HE10 GEN CT") == hourly
    assert sheet.lines("RUCCBAMT", "nodal-2024") == {"HE10 GEN CT": "5000.00"}


def test_an_eea_outside_the_ruc_hours_changes_nothing():
    sheet = Sheet().ruc_hour(10, 100, start=2000).put("EEAFLAG", 1, 11)
    assert sheet.lines("RUCCBAMT") == {"HE10 GEN CT": "4000.00"}


def test_the_guarantee_takes_the_offer_or_under_nodal_2024_the_lesser_of_offer_and_cap():
    sheet = (
        Sheet()
        .ruc_hour(10, 40)
        .put("RUCSUFLAG", 1, 10, **UNIT)
        .put("SUO", 9000, 10, **UNIT)
        .put("SUCAP", 5000, 10, **UNIT)
    )
    assert sheet.lines("RUCMWAMT") == {"HE10 GEN CT": "-9000.00"}
    assert sheet.lines("RUCMWAMT", "nodal-2024") == {"HE10 GEN CT": "-5000.00"}


def test_a_given_intermediate_is_used_as_given():
    assert Sheet().ruc_hour(10, 40).put("RUCG", 4500, **UNIT).lines("RUCMWAMT") == {"HE10 GEN CT": "-500.00"}


def test_decommitment_pays_the_restart_less_the_losses_spared():
    sheet = Sheet().put("SUPR", 5000, 3, **UNIT)
    for hour, price in ((3, 30), (4, 55)):
        sheet.put("RUCD", 1, hour, **UNIT).put("LSL", 100, hour, **UNIT).put("MEPR", 40, hour, **UNIT)
        sheet.put("RTSPP", price, hour, QUARTERS, point="N").load(hour, A=30, B=10)
    assert sheet.lines("RUCDCAMT") == {"HE3 GEN CT": "-2000.00", "HE4 GEN CT": "-2000.00"}
    assert (sheet.lines("LARUCDCAMT")["HE3 i1 A"], sheet.lines("LARUCDCAMT")["HE3 i1 B"]) == (
        "375.00",
        "125.00",
    )


def test_a_shortfall_charged_in_one_run_is_credited_in_the_next():
    """Each run commits 200 MW for $4,000. A takes 400 MW and has 150, and later 100."""
    other = UNIT | {"resource": "CT2"}
    sheet = (
        Sheet()
        .ruc_hour(10, 40, start=4000)
        .ruc_hour(10, 40, run="HRUC-1", unit=other, start=4000)
        .load(10, A=100, B=25)
    )
    for run, capacity in (("DRUC", 150), ("HRUC-1", 160)):
        sheet.put("RUCCAPSNAP", capacity, 10, qse="A", run=run).put("RUCCAPSNAP", 500, 10, qse="B", run=run)
    sheet.put("RUCCAPADJ", 155, 10, qse="A")
    lines = sheet.lines("RUCCSAMT")
    assert lines["HE10 i1 A DRUC"] == "1000.00"  # 250 MW short, so all of it; its credit is 200 MW.
    assert lines["HE10 i1 A HRUC-1"] == "450.00"  # 245 - 200 MW short: 2 * 45 * 4,000 / 200 / 4.
    assert (sheet.lines("LARUCAMT")["HE10 i1 A"], sheet.lines("LARUCAMT")["HE10 i1 B"]) == (
        "440.00",
        "110.00",
    )


def test_a_pool_with_nobody_to_charge_is_shown_as_unallocated():
    lines = Sheet().ruc_hour(10, 40, start=400).lines("UNALLOCATED")
    assert (lines["HE10 i1 LARUCAMT"], lines["HE10 i1 LARTRNAMT"]) == ("100.00", "1000.00")


def test_a_missing_price_is_named_and_never_taken_as_zero(rules):
    sheet = Sheet().ruc_hour(10, 40, start=400)
    del sheet[missing := Key("RTSPP", D, 10, False, 3, point="N")]
    day = DaySettlement(D, rules, sheet)
    assert day.missing() == [missing]
    assert {key.interval for key in day.charges() if key.name in ("RTEIAMT", "RUCMWAMT")} == {1, 2, 4}


def test_imbalance_nets_the_dam_and_trades():
    sheet = (
        Sheet()
        .put("RTSPP", 30, 1, [1], point="N")
        .put("RTMG", 40, 1, [1], **UNIT)
        .put("DASPP", 1, 1, point="N")
    )
    sheet.put("DAES", 100, 1, qse="GEN", point="N").put("RTQQES", 20, 1, qse="GEN", point="N")
    assert sheet.put("RTQQEP", 20, 1, qse="B", point="N").lines("RTEIAMT") == {
        "HE1 i1 B N": "-150.00",
        "HE1 i1 GEN N": "-300.00",
    }


def paths(**more):
    sheet = Sheet().put("RTSPP", 20, 1, QUARTERS, point="A")
    for interval, price in zip(QUARTERS, (30, 30, 30, 10), strict=True):
        sheet.put("RTSPP", price, 1, [interval], point="B")
    for name in ("RTOBL", "DAOBL", "DAOPT"):
        sheet.put(name, 10, 1, qse="T", point="A", sink="B")
    for point, price in more.items():
        sheet.put("DASPP", price, 1, point=point)
    return sheet


def test_ptp_obligations_settle_in_both_markets_and_an_option_never_charges():
    sheet = paths(A=25, B=22)
    found = [
        sheet.lines(name).get("HE1 T A>B")
        for name in ("DARTOBLAMT", "RTOBLAMT", "DAOBLAMT", "DAOPTAMT", "NDRTOPTAMT")
    ]
    assert found == ["-30.00", "-50.00", "30.00", None, None]
    assert paths(A=22, B=25).lines("DAOPTAMT") == {"HE1 T A>B": "-30.00"}


def test_with_no_dam_prices_crrs_settle_in_real_time():
    assert [paths().lines(name) for name in ("NDRTOBLAMT", "NDRTOPTAMT")] == [
        {"HE1 T A>B": "-50.00"},
        {"HE1 T A>B": "-75.00"},
    ]


def test_reserves_are_charged_by_obligation_less_self_arrangement():
    sheet = Sheet().put("PCRUR", 30, 1, **UNIT).put("MCPCRU", 5, 1).put("DASARUQ", 10, 1, qse="A")
    sheet.put("DARUO", 20, 1, qse="A").put("DARUO", 20, 1, qse="B")
    assert sheet.lines("DARUAMT") == {"HE1 A": "50.00", "HE1 B": "100.00"}


def test_each_commitment_period_is_made_whole_alone_and_only_for_costs_really_met():
    sheet = Sheet()
    for hour, price in ((1, 10), (2, 10), (5, 500)):
        sheet.put("DAESR", 50, hour, **UNIT).put("LSL", 50, hour, **UNIT).put("MEO", 30, hour, **UNIT)
        sheet.put("DASPP", price, hour, point="N").put("SUO", 1000, hour, **UNIT)
    assert sheet.lines("DAMWAMT") == {"HE1 GEN CT": "-1500.00", "HE2 GEN CT": "-1500.00"}
    assert sheet.put("DASUFLAG", 0, 1, **UNIT).lines("DAMWAMT")["HE1 GEN CT"] == "-1000.00"
    assert sheet.put("DAONFLAG", 0, 2, **UNIT).lines("DAMWAMT")["HE1 GEN CT"] == "-250.00"


def test_half_a_cent_rounds_away_from_zero():
    sheet = Sheet().put("DASPP", "0.05", 1, point="N").put("DAES", "0.1", 1, qse="A", point="N")
    assert sheet.lines("DAESAMT") == {"HE1 A N": "-0.01"}


CENTS = st.integers(-(10**9), 10**9).map(lambda cents: Decimal(cents) / 100)


@given(CENTS, st.lists(st.decimals("0.001", 1000, places=3), min_size=1, max_size=8))
def test_shares_add_up_to_the_pool_and_each_is_within_a_cent(pool, weights):
    shares = largest_remainder(pool, weights)
    assert sum(shares) == pool
    assert all(
        abs(s - pool * w / sum(weights)) < Decimal("0.01") for s, w in zip(shares, weights, strict=True)
    )


@st.composite
def ruc_days(draw):
    sheet, figure = Sheet(), st.decimals(0, 300, places=3)
    for hour in (9, 10, 11):
        sheet.ruc_hour(
            hour, draw(st.decimals(-50, 200, places=2)), draw(figure), start=draw(st.integers(0, 9000))
        )
        sheet.load(hour, A=draw(figure), B=draw(figure), C=draw(figure))
        sheet.put("RUCCAPSNAP", draw(figure), hour, qse="A", run="DRUC")
    sheet.put("RUC", 0, 11, run="DRUC", **UNIT).put("QCLAW", draw(st.integers(0, 1)), 11, **UNIT)
    return sheet.put("TPOFLAG", draw(st.integers(0, 1)), **UNIT).put(
        "HHSFLAG", draw(st.integers(0, 1)), **UNIT
    )


@given(ruc_days())
def test_no_unit_gets_make_whole_and_clawback_and_every_pool_is_allocated_to_the_cent(rules, sheet):
    charges = DaySettlement(D, rules, sheet).charges()
    assert not {"RUCMWAMT", "RUCCBAMT"} <= {key.name for key in charges}
    assert not any(hourly_real_time_sums(charges).values())
    for pool in (("RUCMWAMT", "RUCCSAMT", "LARUCAMT"), ("RUCCBAMT", "LARUCCBAMT"), ("RTEIAMT", "LARTRNAMT")):
        assert sum(value for key, value in charges.items() if key.name in pool or key.run in pool) == 0


@settings(max_examples=40)
@given(ruc_days(), st.randoms(use_true_random=False))
def test_any_order_or_repeat_of_determinants_ends_in_the_same_statement(rules, sheet, random):
    arrivals = [*sheet.items(), *random.sample(sorted(sheet.items()), 20)]
    random.shuffle(arrivals)
    day, statement = DaySettlement(D, rules), {}
    for n, (key, value) in enumerate([*((k, v * 2) for k, v in arrivals[:15] if v > 1), *arrivals]):
        day.set(key, value)
        statement |= {line: new for line, _, new in day.update()} if n % 7 == 0 else {}
    statement |= {line: new for line, _, new in day.update()}
    assert {key: value for key, value in statement.items() if value} == DaySettlement(
        D, rules, sheet
    ).charges()


def test_a_corrected_reading_changes_exactly_the_lines_that_depend_on_it(rules, examples):
    day = DaySettlement(D, rules, read_determinants([examples / "ruc.csv"]).values)
    day.update()
    day.set(Key("RTMG", D, 10, False, 2, "GEN", "SLOW_OFFER", "SLOW_OFFER_RN"), Decimal(44))
    moves = {str(key): new - old for key, old, new in day.update()}
    assert moves == {
        "RTEIAMT HE10 i2 GEN SLOW_OFFER_RN": -400,  # 4 MWh at $100
        "LARTRNAMT HE10 i2 RETAIL_A": 300,
        "LARTRNAMT HE10 i2 RETAIL_B": 100,
        **{
            f"RUCCBAMT HE{hour} GEN SLOW_OFFER": 50 for hour in (10, 11)
        },  # 50% of 4 MWh * $50, over two hours
        **{f"LARUCCBAMT HE{h} i{n} RETAIL_A": Decimal("-9.37") for h in (10, 11) for n in QUARTERS},
        **{f"LARUCCBAMT HE{h} i{n} RETAIL_B": Decimal("-3.13") for h in (10, 11) for n in QUARTERS},
    }
