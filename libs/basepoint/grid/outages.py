"""Finds every overload after every single-branch outage, without a dense table of outage factors.

Losing branch k adds `LODF[l, k] * flow[k]` to branch l. Most factors are tiny, so only those are stored
that could move l by a twentieth of its rating with k at its own rating. What is dropped has a known bound,
and the few branches that come within it of their rating are checked against every outage in full. The
screen is therefore exact.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from basepoint.grid.model import Grid, Indices, Vector

_SIGNIFICANT = 0.05
_CHUNK = 32
"""Outages solved at once: few enough that their columns stay in the processor's cache."""
_SPLITS = 1e-7
"""A branch with less than this share of a parallel path is the only link between its ends."""
_ROWS_KEPT = 1000


class Outages:
    def __init__(self, grid: "Grid") -> None:
        self._grid = grid
        rated = np.isfinite(grid.rating)
        self._scale = np.where(rated, grid.rating, grid.rating[rated].max(initial=1.0))
        self._spare = np.zeros(len(grid.branches))
        """1 / (1 - a branch's share of a transfer across itself); zero if it is not a contingency."""
        self._rows: dict[int, Vector] = {}
        wanted = np.flatnonzero([branch.contingency for branch in grid.branches])
        threshold = _SIGNIFICANT * grid.emergency_rating[:, None]
        found = [(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))]
        for lost, factors in self._columns(wanted):
            reach = np.abs(factors)
            reach *= self._scale[lost]
            rows, columns = np.nonzero(reach >= threshold)
            found.append((rows, lost[columns], factors[rows, columns]))
        self._branch, self._lost, self._factor = (np.concatenate(parts) for parts in zip(*found, strict=True))
        self.secured: Indices = np.flatnonzero(self._spare)
        self.splitting: Indices = np.setdiff1d(wanted, self.secured)
        """Outages that would split the grid, which are skipped."""

    def _columns(self, branches: "Indices") -> Iterator[tuple["Indices", "Vector"]]:
        """In chunks, the outages that leave the grid whole, with every branch's factors for them."""
        for first in range(0, len(branches), _CHUNK):
            lost = branches[first : first + _CHUNK]
            factors = self._grid.transfers(lost)
            own = (lost, np.arange(len(lost)))
            remainder = 1 - factors[own]
            whole = np.abs(remainder) > _SPLITS
            self._spare[lost[whole]] = 1 / remainder[whole]
            factors *= self._spare[lost]
            factors[own] = -1.0
            yield (lost, factors) if whole.all() else (lost[whole], factors[:, whole])

    def is_secured(self, branch: int) -> bool:
        return bool(self._spare[branch])

    def row(self, branch: int) -> "Vector":
        """One branch's factor for every outage; zero for those that are not secured."""
        if branch not in self._rows:
            if len(self._rows) >= _ROWS_KEPT:
                self._rows.clear()
            grid = self._grid
            factors = grid.shift_factors({branch: 1.0})
            row = (factors[grid.from_bus] - factors[grid.to_bus]) * self._spare
            row[branch] = -1.0 if self._spare[branch] else 0.0
            self._rows[branch] = row
        return self._rows[branch]

    def worst(self, flows: "Vector", allowed: "Vector") -> Iterator[tuple[int, int, float]]:
        """Each branch that some outage takes past `allowed`, with its worst outage and its flow after it.

        `allowed` may not be below the emergency ratings.
        """
        after = np.abs(flows[self._branch] + self._factor * flows[self._lost])
        for branch in self._suspects(np.abs(flows), after, allowed).tolist():
            after = (flows[branch] + self.row(branch) * flows)[self.secured]
            worst = int(np.abs(after).argmax())
            if abs(after[worst]) > allowed[branch]:
                yield branch, int(self.secured[worst]), float(after[worst])

    def at_risk(self, gross: "Vector") -> "Indices":
        """The branches that an outage could overload, if `gross` bounds each flow in either direction."""
        after = gross[self._branch] + np.abs(self._factor) * gross[self._lost]
        return self._suspects(gross, after, self._grid.emergency_rating)

    def _suspects(self, before: "Vector", after: "Vector", allowed: "Vector") -> "Indices":
        """`after` is the size of the flow for each stored factor."""
        if not len(self.secured):
            return self.secured
        loading = np.max(before[self.secured] / self._scale[self.secured])
        rating = self._grid.emergency_rating
        suspect = before + _SIGNIFICANT * loading * np.where(np.isfinite(rating), rating, 0.0) > allowed
        suspect[self._branch[after > allowed[self._branch]]] = True
        return np.flatnonzero(suspect)
