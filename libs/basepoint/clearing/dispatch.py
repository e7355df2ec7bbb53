"""One security-constrained economic dispatch: an exact QP on sloped curves."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from basepoint.clearing.pricing import solve_and_price
from basepoint.clearing.program import Kind, Program, each
from basepoint.clearing.transmission import Security, Transmission, watched_in
from basepoint.events.runs import Binding, Limit
from basepoint.grid.model import Vector
from basepoint.market.curve import Curve, cut
from basepoint.market.operator import OperatorConstraint


class Supply(NamedTuple):
    bus: int
    curve: Curve
    low: float
    high: float


class Imbalance(NamedTuple):
    """The price of not meeting demand."""

    shortage: Sequence[tuple[float, float]]
    """Steps, each a width in MW and a price."""
    surplus: float


@dataclass(frozen=True)
class Dispatch:
    output: list[float]
    shortage: float
    surplus: float
    objective: float
    """$/h above every unit's low limit, penalties included."""
    system_lambda: float
    lmp: Vector
    binding: list[Binding]
    watched: tuple[Limit, ...]


def dispatch(
    supplies: Sequence[Supply],
    load: Vector,
    security: Security,
    imbalance: Imbalance,
    entered: Sequence[OperatorConstraint] = (),
    watched: Sequence[Limit] = (),
) -> Dispatch:
    program = Program()
    network = Transmission(program, security, load, entered)
    pieces = []
    for supply in supplies:
        pieces.append(program.curve(cut(supply.curve, supply.low, supply.high), Kind.SHARED))
        network.inject_fixed(supply.bus, supply.low)
        network.inject(supply.bus, {supply.bus: 1.0}, each(pieces[-1]))
    short = [program.variable(width, price, offer=False) for width, price in imbalance.shortage]
    over = program.variable(cost=imbalance.surplus, offer=False)
    network.balance([*each(short), (over, -1.0)], watched)

    x, duals = solve_and_price(program, [network])
    system_lambda, lmp = network.prices(duals)
    values = x.tolist()
    return Dispatch(
        output=[s.low + sum(values[v] for v in own) for s, own in zip(supplies, pieces, strict=True)],
        shortage=float(x[short].sum()),
        surplus=values[over],
        objective=program.objective(x),
        system_lambda=system_lambda,
        lmp=lmp,
        binding=network.binding(x, duals),
        watched=watched_in([network], x),
    )
