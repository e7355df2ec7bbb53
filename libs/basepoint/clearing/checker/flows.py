"""A dense power flow, written for plainness, and the checks of limits and LMPs that need one."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from basepoint.events.runs import Binding
from basepoint.market.network import GenericConstraint, Network
from basepoint.market.operator import OperatorConstraint

Array = NDArray[np.float64]

MW = 0.1
"""What rounding every award to a kW can add up to."""


class PowerFlow:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.index = {bus.name: n for n, bus in enumerate(network.buses)}
        closed = [branch for branch in network.branches if branch.in_service]
        island = {bus.name: {bus.name} for bus in network.buses}
        for branch in closed:
            small, large = sorted((island[branch.from_bus], island[branch.to_bus]), key=len)
            if small is not large:
                large |= small
                island.update(dict.fromkeys(small, large))
        typical = {bus.name: bus.load_mw for bus in network.buses}
        islands = list({id(buses): buses for buses in island.values()}.values())
        loads = [
            sum(typical[name] for name in sorted(buses, key=self.index.__getitem__)) for buses in islands
        ]
        ranks = [(load > 0, len(buses), load) for buses, load in zip(islands, loads, strict=True)]
        self.live = islands[ranks.index(max(ranks))]
        self.branches = [branch for branch in closed if branch.from_bus in self.live]
        self.place = {branch.name: n for n, branch in enumerate(self.branches)}
        incidence = np.zeros((len(self.branches), len(self.index)))
        starts, ends = (
            [self.index[getattr(b, end)] for b in self.branches] for end in ("from_bus", "to_bus")
        )
        incidence[range(len(starts)), starts], incidence[range(len(ends)), ends] = 1, -1
        weighted = incidence / np.array([b.x * b.tap for b in self.branches]).reshape(-1, 1)
        solved = sorted(self.index[name] for name in self.live)[1:]
        self._factors = np.zeros_like(incidence)
        admittance = incidence[:, solved].T @ weighted[:, solved]
        self._factors[:, solved] = np.linalg.solve(admittance, weighted[:, solved].T).T
        shifts = np.array(
            [np.radians(b.shift_degrees) / (b.x * b.tap) * network.base_mva for b in self.branches]
        )
        self._loop = self._factors @ (incidence.T @ shifts) - shifts
        transfers = self._factors[:, starts] - self._factors[:, ends]
        spare = 1 - np.diag(transfers)
        secured = (np.abs(spare) > 1e-7) & np.array([branch.contingency for branch in self.branches], bool)
        self._outage = np.divide(transfers, spare, out=np.zeros_like(transfers), where=secured)
        self._secured = np.flatnonzero(secured)
        self._outage[self._secured, self._secured] = -1

    def spread(self, point: str, load: Array) -> Array:
        """A Settlement Point's share at each bus."""
        network = self.network
        if point in network.nodes or point in network.hubs:
            members = network.hubs.get(point) or (network.nodes[point],)
            load = np.ones(len(load))
        else:
            members = tuple(bus.name for bus in network.buses if bus.zone == point)
        inside = np.zeros(len(load))
        inside[[self.index[name] for name in [m for m in members if m in self.live] or members]] = 1
        weights = inside * load if inside @ load > 0 else inside
        return np.asarray(weights / weights.sum())

    def is_cut_off(self, point: str) -> bool:
        return not self.on_live_buses(self.spread(point, np.ones(len(self.index)))).any()

    def on_live_buses(self, values: Sequence[float] | Array) -> Array:
        return np.array(values) * [bus.name in self.live for bus in self.network.buses]

    def limit_faults(
        self, injections: Array, binding: Sequence[Binding], entered: Sequence[OperatorConstraint]
    ) -> Iterator[str]:
        """Every overload must be reported, and every reported flow must be true."""
        flows = self._factors @ injections + self._loop
        paid: dict[tuple[str, bool], float] = {}
        for each in binding:
            key = each.element, each.outage is not None
            paid[key] = max(paid.get(key, 0.0), each.violation)
            if abs(self._weights(each, entered) @ flows - each.flow) > MW:
                yield f"{each.element} does not carry the {each.flow} MW reported"
            reach = abs(each.flow) if each.kind == "branch" else each.flow
            if abs(reach - each.violation - each.limit) > MW:
                yield f"{each.element} is reported as binding, but is not at its limit"
        after = np.abs(flows[:, None] + self._outage[:, self._secured] * flows[self._secured]).max(
            1, initial=0
        )
        for branch, intact, worst in zip(self.branches, np.abs(flows), after, strict=True):
            if intact > (branch.rating or np.inf) + paid.get((branch.name, False), 0.0) + MW:
                yield f"{branch.name} is overloaded, unreported"
            if (
                worst
                > (branch.emergency_rating or branch.rating or np.inf)
                + paid.get((branch.name, True), 0.0)
                + MW
            ):
                yield f"{branch.name} is overloaded after an outage, unreported"
        for limit in self._generic(entered).values():
            if self._summed(limit) @ flows > limit.limit + paid.get((limit.name, False), 0.0) + MW:
                yield f"{limit.name} is exceeded, unreported"

    def price_faults(
        self,
        system_lambda: float,
        lmp: Mapping[str, float],
        binding: Sequence[Binding],
        entered: Sequence[OperatorConstraint],
        load: Array,
    ) -> Iterator[str]:
        """An LMP is system lambda less each Shadow Price times the bus's shift factor."""
        reference = self.on_live_buses(load if self.on_live_buses(load).any() else np.ones(len(load)))
        expected = np.full(len(load), system_lambda)
        for each in binding:
            factors = self._weights(each, entered) @ self._factors
            direction = np.sign(each.flow) if each.kind == "branch" else 1
            expected -= each.shadow_price * direction * (factors - factors @ reference / reference.sum())
        for bus in sorted(self.live):
            due = expected[self.index[bus]]
            if abs(lmp[bus] - due) > 0.011 + 0.006 * len(binding):
                yield f"the LMP at {bus} is {lmp[bus]}, but the Shadow Prices make it {due:.2f}"
                return

    def point_faults(
        self, points: Mapping[str, float], lmp: Mapping[str, float], load: Array
    ) -> Iterator[str]:
        prices = np.array([lmp[name] for name in self.index])
        for point in self.network.points():
            if abs(self.spread(point, load) @ prices - points[point]) > 0.011:
                yield f"the price at {point} is not the mean of its buses"

    def _generic(self, entered: Sequence[OperatorConstraint]) -> dict[tuple[str, str], GenericConstraint]:
        limits = {("generic", each.name): each for each in self.network.constraints}
        return limits | {("operator", each.constraint.name): each.constraint for each in entered}

    def _summed(self, limit: GenericConstraint) -> Array:
        return np.array([limit.terms.get(branch.name, 0.0) for branch in self.branches])

    def _weights(self, binding: Binding, entered: Sequence[OperatorConstraint]) -> Array:
        if binding.kind != "branch":
            return self._summed(self._generic(entered)[binding.kind, binding.element])
        weights, branch = np.zeros(len(self.branches)), self.place[binding.element]
        weights[branch] = 1
        if binding.outage:
            weights[self.place[binding.outage]] += self._outage[branch, self.place[binding.outage]]
        return weights


def price_on(curve: Sequence[tuple[float, float]], mw: float) -> float:
    return float(np.interp(mw, [point[0] for point in curve], [point[1] for point in curve]))


def cost_on(curve: Sequence[tuple[float, float]], low: float, high: float) -> float:
    marks = np.array(sorted({low, high, *(mw for mw, _ in curve if low < mw < high)}))
    return float(np.diff(marks) @ [price_on(curve, mw) for mw in (marks[1:] + marks[:-1]) / 2])


def regrets(curve: Sequence[tuple[float, float]], low: float, high: float, mw: float, price: float) -> bool:
    """Whether a seller at `mw` would rather sell less or more at `price`."""
    nudge, cent = 0.005, 0.011
    too_much = mw - nudge > low and price_on(curve, mw - nudge) > price + cent
    return too_much or (mw + nudge < high and price_on(curve, mw + nudge) < price - cent)


def overload_cost(binding: Sequence[Binding]) -> float:
    """A violated limit's Shadow Prices add up to its cap, so this is its penalty."""
    return sum(each.shadow_price * each.violation for each in binding)
