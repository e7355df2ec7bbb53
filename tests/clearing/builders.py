"""Snapshots written by hand, and random networks."""

from hypothesis import strategies as st

from basepoint.events.runs import Ref, Run
from basepoint.market.network import Branch, Bus, Network
from tests.harness import D, ahead, today

NOWHERE = Ref(topic="accepted", seq=1, id="")


def heading(kind, hours=1, time=None):
    run = Run(kind=kind, name=kind, day=D, time=time or ahead(10), start=today(0), end=today(hours))
    return {"run": run, "rulebook": NOWHERE, "network": NOWHERE, "network_hash": ""}


def network_of(lines, buses=None, **more):
    """`lines` holds (from, to, x, rating), and perhaps a dict of more fields."""
    names = buses or sorted({bus for line in lines for bus in line[:2]})
    return Network(
        buses=tuple(Bus(name=name, zone="LZ", load_mw=1) for name in names),
        branches=tuple(
            Branch(name=f"L{n}", from_bus=a, to_bus=b, x=x, rating=rating, **(rest[0] if rest else {}))
            for n, (a, b, x, rating, *rest) in enumerate(lines, 1)
        ),
        nodes={f"N{name}": name for name in names},
        **more,
    )


@st.composite
def networks(draw, most=6):
    size = draw(st.integers(2, most))
    pairs = [(draw(st.integers(0, n - 1)), n) for n in range(1, size)]
    bus = st.integers(0, size - 1)
    pairs += draw(st.lists(st.tuples(bus, bus).filter(lambda pair: pair[0] != pair[1]), max_size=5))
    more = st.fixed_dictionaries(
        {"competitive": st.booleans(), "shift_degrees": st.sampled_from([0, 0, 0, 2])}
    )
    rating = st.none() | st.integers(10, 200)
    return network_of(
        [(str(a), str(b), draw(st.integers(2, 30)) / 100, draw(rating), draw(more)) for a, b in pairs]
    )
