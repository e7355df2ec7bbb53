"""A lossless DC network, factored once."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from basepoint.errors import SolveFailed
from basepoint.grid.outages import Outages
from basepoint.market.islands import main_grid
from basepoint.market.network import Network

Vector = NDArray[np.float64]
Indices = NDArray[np.intp]


class Grid:
    """Arrays follow the order of the network's buses and of `branches`.

    Every bus that is not on the main grid is de-energized, and its branches carry nothing.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self.bus_index = {bus.name: n for n, bus in enumerate(network.buses)}
        closed = [branch for branch in network.branches if branch.in_service]
        ends = np.array([(self.bus_index[b.from_bus], self.bus_index[b.to_bus]) for b in closed], np.intp)
        ends = ends.reshape(-1, 2)
        reached = main_grid(network)
        self.energized: NDArray[np.bool_] = np.array([bus.name in reached for bus in network.buses], bool)
        live = self.energized[ends[:, 0]]
        self.branches = [branch for branch, kept in zip(closed, live, strict=True) if kept]
        self.branch_index = {branch.name: n for n, branch in enumerate(self.branches)}
        self.from_bus, self.to_bus = ends[live, 0], ends[live, 1]
        self.susceptance = np.array([1 / (b.x * b.tap) for b in self.branches])
        self.rating = np.array([b.rating or np.inf for b in self.branches])
        self.emergency_rating = np.array([b.emergency_rating or b.rating or np.inf for b in self.branches])
        self.competitive = np.array([b.competitive for b in self.branches], bool)
        kv = np.array([bus.kv for bus in network.buses])
        self.kv = np.maximum(kv[self.from_bus], kv[self.to_bus])

        count = len(self.branches)
        self._incidence = sparse.csr_array(
            (np.tile([1.0, -1.0], count), (np.repeat(np.arange(count), 2), ends[live].ravel())),
            shape=(count, len(network.buses)),
        )
        self._solved = np.flatnonzero(self.energized)[1:]  # The first bus is the angle reference.
        reduced = self._incidence[:, self._solved]
        admittance = (reduced.T @ sparse.diags_array(self.susceptance) @ reduced).tocsc()
        try:
            self._factor = splu(admittance, "MMD_AT_PLUS_A", 0.01, options={"SymmetricMode": True})
        except RuntimeError:
            raise SolveFailed("the network's reactances cancel out, so it has no power flow") from None
        shift = np.radians([b.shift_degrees for b in self.branches]) * self.susceptance * network.base_mva
        self.loop_flows: Vector = self._driven(self._incidence.T @ shift) - shift
        """What phase shifters drive round the network with nothing injected."""

    def angles(self, injections: Vector) -> Vector:
        """Bus angles for one column of injections or many, each balanced at the reference bus."""
        angles = np.zeros_like(injections)
        if len(self._solved):
            angles[self._solved] = self._factor.solve(injections[self._solved])
        return angles

    def flows(self, injections: Vector) -> Vector:
        """MW on each branch for injections that add up to zero."""
        return self._driven(injections) + self.loop_flows

    def shift_factors(self, weights: dict[int, float]) -> Vector:
        """What a MW from each bus to the reference bus adds to a weighted sum of branch flows."""
        injections = np.zeros(len(self.energized))
        for branch, weight in weights.items():
            injections[self.from_bus[branch]] += weight * self.susceptance[branch]
            injections[self.to_bus[branch]] -= weight * self.susceptance[branch]
        return self.angles(injections)

    def transfers(self, branches: Indices) -> Vector:
        """Every branch's flow (rows) when a MW is sent between the ends of each given branch (columns)."""
        injections = self._incidence[branches].T.toarray()
        flows: Vector = self._incidence @ self.angles(injections)
        flows *= self.susceptance[:, None]
        return flows

    @cached_property
    def outages(self) -> Outages:
        return Outages(self)

    def _driven(self, injections: Vector) -> Vector:
        flows: Vector = self.susceptance * (self._incidence @ self.angles(injections))
        return flows


_recent: dict[str, Grid] = {}


def grid_of(network: Network, content_hash: str) -> Grid:
    """The grid of a network, factored only if it is not one of the last few seen."""
    grid = _recent.pop(content_hash, None) or Grid(network)
    _recent[content_hash] = grid
    for old in list(_recent)[:-4]:
        _recent.pop(old, None)
    return grid
