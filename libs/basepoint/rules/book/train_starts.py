"""When each combined-cycle train came on line, which its configurations' own times do not say."""

from dataclasses import dataclass, field
from datetime import datetime

from basepoint.market.calendar import MINUTE
from basepoint.rules.book.grid_state import GridState
from basepoint.rules.book.registry import Registry

_HANDOVER = 5 * MINUTE
"""A move may be telemetered as one configuration going off line and, this much later, another coming on."""


@dataclass
class TrainStarts:
    started: dict[str, datetime] = field(default_factory=dict)
    """By train, its latest start."""
    _stopped: dict[str, datetime] = field(default_factory=dict)
    """Of those that have since gone off line."""

    def follow(self, grid: GridState, registry: Registry, now: datetime) -> None:
        """Takes note of a scan, once the grid's state has."""
        for train, names in registry.trains.items():
            running = [name for name in names if grid.is_online(name)]
            if running:
                stopped = self._stopped.pop(train, now)
                if train not in self.started or now - stopped > _HANDOVER:
                    self.started[train] = min(grid.since[name] for name in running)
            elif train in self.started:
                self._stopped.setdefault(train, now)
