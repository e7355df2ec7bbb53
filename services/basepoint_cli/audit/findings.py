"""What an audit reports."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Literal

Kind = Literal["altered", "missing", "reordered", "forged"]


@dataclass(frozen=True)
class Finding:
    kind: Kind
    topic: str
    seq: int
    """The event's place in its chain, or the input's number."""
    time: datetime
    detail: str
    ids: tuple[str, ...] = ()
    """The ids by which other events may know it."""
    consequence: bool = False
    """It arose where an event that it names could not be found, which is the likelier fault."""

    def __str__(self) -> str:
        known_as = f" ({self.ids[0][:12]})" if self.ids else ""
        return f"{self.topic} #{self.seq}{known_as} is {self.kind}: {self.detail}"


@dataclass(frozen=True)
class Correction:
    """A rule that a release corrected, so that earlier events of some types no longer recompute."""

    fixed_in: str
    types: frozenset[str]
    summary: str


CORRECTIONS: list[Correction] = []
"""Add an entry with every release that changes a result."""


@dataclass(frozen=True)
class Scope:
    """The Operating Days whose runs are solved again. Chains and state are always checked from the start."""

    first: date = date.min
    last: date = date.max


@dataclass
class Tally:
    findings: list[Finding] = field(default_factory=list)
    reproduced: Counter[str] = field(default_factory=Counter)
    verified: Counter[str] = field(default_factory=Counter)
    """Results from another engine version or platform, or that hit their time limit."""
    corrected: Counter[str] = field(default_factory=Counter)
    """Differences by the correction that explains them."""
    notes: list[str] = field(default_factory=list)

    def add(self, other: "Tally") -> None:
        self.findings += other.findings
        self.reproduced += other.reproduced
        self.verified += other.verified
        self.corrected += other.corrected
        self.notes += other.notes


@dataclass
class Report(Tally):
    market: str = ""
    heads: dict[str, tuple[int, str]] = field(default_factory=dict)
    dependents: list[str] = field(default_factory=list)
    """What rests on the first finding."""

    @property
    def clean(self) -> bool:
        return not self.findings

    def verdict(self) -> str:
        if self.findings:
            return f"TAMPERED OR INCOMPLETE: {self.findings[0]}"
        verified = f"; {self.verified.total():,} results verified, not reproduced" if self.verified else ""
        corrected = f"; {self.corrected.total():,} differ by a since-corrected rule" if self.corrected else ""
        return f"No difference: {self.reproduced.total():,} events reproduced exactly{verified}{corrected}."
