"""The criteria that an input must meet. Every broken rule is reported, each with its section."""

from collections.abc import Sequence

from basepoint.events.inputs import Item, QseItem, Violation
from basepoint.market.base import OPERATOR
from basepoint.rules.book import Book
from basepoint.rules.validation import day_ahead, energy, measurements, operations, registration
from basepoint.rules.validation.common import Check, Context

_CHECKS: dict[type, Check] = {
    **registration.CHECKS,
    **energy.CHECKS,
    **day_ahead.CHECKS,
    **measurements.CHECKS,
    **operations.CHECKS,
}


def violations(items: Sequence[Item | None], sender: str, book: Book) -> list[Violation]:
    """What is wrong with a submission. None stands for an item that could not even be read."""
    found = []
    context = Context(book, sender, [item for item in items if item])
    for number, item in enumerate(items, 1):
        if item is None:
            continue
        if sender != OPERATOR and not isinstance(item, QseItem):
            faults = [("access", f"only the operator may send {item.type}")]
        else:
            faults = list(dict.fromkeys(_CHECKS[type(item)](item, context)))
        found += [Violation(item=number, section=section, message=message) for section, message in faults]
        context.before.append(item)
    return found
