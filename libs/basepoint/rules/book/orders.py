"""RUC's instructions that are in force, and what waits for a RUC or its review (5.5.2)."""

from dataclasses import dataclass, field
from datetime import date, datetime

from basepoint.events.ruc import RucResult
from basepoint.market import offers, operator
from basepoint.market.calendar import blocks, steps
from basepoint.market.saved import Keyed
from basepoint.rules.book.registry import Registry
from basepoint.rules.book.step import Commitment, Step
from basepoint.rules.book.submissions import Submissions
from basepoint.rules.book.tables import Table
from basepoint.rules.review import reviewed


@dataclass
class Orders:
    commitments: Table[str, Commitment] = field(default_factory=Table)
    requests: list[offers.DecommitRequest] = field(default_factory=list)
    """Not yet assessed."""
    manual_review: bool = False
    in_review: Keyed[tuple[date, str], RucResult] = field(default_factory=dict)

    def take(self, fact: object, step: Step, registry: Registry, submitted: Submissions) -> None:
        match fact:
            case offers.DecommitRequest():
                self.requests.append(fact)
            case operator.ReviewMode():
                self.manual_review = fact.manual
            case operator.RucReview():
                self._instruct(self.in_review.pop((fact.day, fact.run)), fact.changes, step, registry)
            case RucResult():
                assessed = [assessment.request for assessment in fact.assessments]
                self.requests = [each for each in self.requests if each not in assessed]
                if not fact.manual_review:
                    self._instruct(fact, fact.changes, step, registry)
                elif fact.recommended:
                    self.in_review[fact.run.day, fact.run.name] = fact

    def forget(self, before: datetime, midnight: datetime) -> None:
        self.commitments.forget(before)
        self.in_review = {key: result for key, result in self.in_review.items() if result.run.end > midnight}
        self.requests = [request for request in self.requests if request.end > midnight]

    def _instruct(
        self, result: RucResult, changes: tuple[operator.RucChange, ...], step: Step, registry: Registry
    ) -> None:
        """Puts instructions in force, for hours not yet begun that no earlier RUC has so ordered."""
        for instruction in reviewed(result.recommended, changes, registry.resources):
            hours = [
                hour
                for hour in steps(instruction.start, instruction.end)
                if hour >= step.stamp.time
                and not (
                    (held := self.commitments.get(instruction.resource, hour))
                    and held.action == instruction.action
                )
            ]
            for start, end in blocks(hours):
                commitment = Commitment(run=result.run, **(dict(instruction) | {"start": start, "end": end}))
                self.commitments.put(instruction.resource, commitment, step.stamp)
                step.facts.append(commitment)
