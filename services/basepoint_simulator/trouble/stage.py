"""What all the mishaps of a run share."""

from dataclasses import dataclass, field
from datetime import datetime

from basepoint.market.network import Branch
from basepoint_simulator.plants import Plants
from basepoint_simulator.qses import Qses
from basepoint_simulator.scenario import Scenario
from basepoint_simulator.trouble.link import TroubledLink


@dataclass
class Mishap:
    """Something that really happened."""

    kind: str
    text: str
    start: datetime
    end: datetime | None = None
    """None if it took no time."""


@dataclass
class Stage:
    scenario: Scenario
    link: TroubledLink
    plants: Plants
    qses: Qses
    end: datetime
    """Of the last Operating Day."""
    now: datetime
    happened: list[Mishap] = field(default_factory=list)
    busy: list[str] = field(default_factory=list)
    """The Resources that a mishap has hold of, which others leave alone."""
    branches: dict[str, Branch] = field(default_factory=dict)
    """Those that are not as the scenario has them."""
