from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from basepoint.formats.rulebook import load_rulebook
from basepoint.rules.proxy import sced_curve

MW = st.integers(0, 5000).map(lambda tenths: tenths / 10)
PRICE = st.sampled_from([-250, -249.995, 2999.995, 3000]) | st.integers(-25000, 300000).map(lambda c: c / 100)


@st.composite
def curves(draw, prices=PRICE):
    size = draw(st.integers(1, 5))
    mws, values = (sorted(draw(st.lists(each, min_size=size, max_size=size))) for each in (MW, prices))
    return tuple(zip(mws, values, strict=True))


def test_a_dsr_joins_its_curves_at_its_schedule(rules):
    found = sced_curve(
        rules,
        3000,
        50,
        200,
        schedule=120,
        decremental=((50, 10), (200, 25)),
        incremental=((50, 30), (200, 60)),
    )
    assert found.points == ((50, 10), (120, 17), (121, 44.2), (200, 60))
    assert (found.rule, found.proxy) == ("dsr", True)


def test_a_dsr_whose_curves_fall_short_is_extended(rules):
    found = sced_curve(
        rules,
        3000,
        50,
        200,
        schedule=120,
        decremental=((80, 10), (120, 14)),
        incremental=((121, 30), (150, 60)),
    )
    assert found.points == (
        (50, -250), (79, -249.99), (80, 10), (120, 14), (121, 30), (150, 60), (151, 2999.99), (200, 3000),
    )  # fmt: skip


def test_a_unit_with_no_curve_and_no_schedule_is_held_at_its_output(rules):
    assert sced_curve(rules, 3000, 50, 200, output=90).points == (
        (50, -250),
        (90, -249.99),
        (91, 2999.99),
        (200, 3000),
    )


@pytest.mark.parametrize(
    ("facts", "points"),
    [
        ({"offer": ((50, 20), (150, 40))}, ((50, 20), (150, 40), (200, 40))),
        ({"intermittent": True}, ((50, -250), (199, -249.99), (200, 1500))),
        ({"offer": ((50, 20), (200, 40)), "ruc_committed": True}, ((50, 250), (200, 250))),
        ({"offer": ((50, 20), (200, 40)), "rmr": True}, ((50, 5000), (200, 5000))),
    ],
)
def test_nodal_2024_changes_the_curves(facts, points):
    assert sced_curve(load_rulebook("nodal-2024"), 5000, 50, 200, **facts).points == points


@given(
    limits=st.tuples(MW, MW).map(sorted),
    offer=st.none() | curves(),
    schedule=st.none() | MW,
    pair=st.none() | st.tuples(curves(st.integers(-250, 30)), curves(st.integers(30, 3000))),
    wind=st.booleans(),
    by_ruc=st.booleans(),
    book=st.sampled_from([load_rulebook(), load_rulebook("nodal-2024")]),
)
def test_a_proxy_curve_never_falls_and_spans_lsl_to_hsl(limits, offer, schedule, pair, wind, by_ruc, book):
    down, up = pair or (None, None)
    facts = {"offer": offer, "schedule": schedule, "incremental": up, "decremental": down}
    points = sced_curve(book, 3000, *limits, intermittent=wind, ruc_committed=by_ruc, **facts).points
    assert all(a[0] <= b[0] and a[1] <= b[1] for a, b in pairwise(points))
    assert points[0][0] <= limits[0] <= limits[1] <= points[-1][0]
    assert -250 <= points[0][1] <= points[-1][1] <= 3000
