"""What an audit reports."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Literal

from basepoint.streaming.service import Difference

Kind = Literal["altered", "missing", "reordered", "forged", "wrong"]
"""All but the last are tampering or loss. A statement is `wrong` by the settlement checker."""
MOST_FINDINGS = 20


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
        if self.kind == "wrong":
            return f"{self.detail} (as of {self.topic} #{self.seq})"
        known_as = f" ({self.ids[0][:12]})" if self.ids else ""
        return f"{self.topic} #{self.seq}{known_as} is {self.kind}: {self.detail}"


@dataclass(frozen=True)
class Itemized:
    """A value that an earlier release recorded, and that this one works out otherwise."""

    difference: Difference
    release: str
    excuse: str
    """The correction that claims it, or the checker's word. Empty if there is neither."""

    def __str__(self) -> str:
        _, subject, recorded, ours = self.difference
        return (
            f"{subject}: {recorded} by {self.release}, now {ours}; {self.excuse or 'no correction claims it'}"
        )


@dataclass(frozen=True)
class Scope:
    """The Operating Days whose runs are solved again and whose statements go to the settlement checker.

    Chains and state are always checked from the start.
    """

    first: date = date.min
    last: date = date.max


@dataclass
class Tally:
    findings: list[Finding] = field(default_factory=list)
    misleading: list[Finding] = field(default_factory=list)
    """About checkpoints. Where events are wrong too, these are only a consequence."""
    reproduced: Counter[str] = field(default_factory=Counter)
    verified: Counter[str] = field(default_factory=Counter)
    """Results from another engine version or platform, or that hit their time limit."""
    earlier: Counter[str] = field(default_factory=Counter)
    """Events by the earlier release that wrote them."""
    differences: dict[str, Itemized] = field(default_factory=dict)
    """By subject."""
    notes: list[str] = field(default_factory=list)

    def add(self, other: "Tally") -> None:
        self.findings += other.findings
        self.misleading += other.misleading
        self.reproduced += other.reproduced
        self.verified += other.verified
        self.earlier += other.earlier
        self.differences |= other.differences
        self.notes += other.notes


@dataclass
class Report(Tally):
    market: str = ""
    heads: dict[str, tuple[int, str]] = field(default_factory=dict)
    dependents: list[str] = field(default_factory=list)
    """What rests on the first finding."""
    earlier_faults: dict[str, list[str]] = field(default_factory=dict)
    """What the settlement checker finds in earlier releases' statements, by the correction that claims it."""

    @property
    def clean(self) -> bool:
        return not self.findings

    def verdict(self) -> str:
        if self.findings and self.findings[0].kind == "wrong":
            return f"WRONG SETTLEMENT, though the log is intact: {self.findings[0]}"
        if self.findings:
            return f"TAMPERED OR INCOMPLETE: {self.findings[0]}"
        verified = f"; {self.verified.total():,} results verified, not reproduced" if self.verified else ""
        counts = f"{self.reproduced.total():,} events reproduced exactly{verified}"
        listed = (
            [f"{len(self.differences):,} values of an earlier release differ"] if self.differences else []
        )
        if faults := sum(map(len, self.earlier_faults.values())):
            listed.append(
                f"the settlement checker finds {faults:,} faults in an earlier release's statements"
            )
        if listed:
            return f"No tampering: {counts}; {' and '.join(listed)}, as listed."
        return f"No difference: {counts}."
