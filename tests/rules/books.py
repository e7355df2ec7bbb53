"""A Book that a test feeds by hand, with no log and no services."""

from itertools import count

from basepoint.events import topics
from basepoint.events.inputs import Accepted
from basepoint.events.runs import Ref, Run
from basepoint.market.base import OPERATOR
from basepoint.market.calendar import DAY, MINUTE
from basepoint.market.measurements import FuelPrices, Telemetry, UnitTelemetry
from basepoint.market.operator import Clock, OpenMarket
from basepoint.market.resources import Qse
from basepoint.rules.book import Book
from basepoint.rules.notices import notices
from basepoint.rules.validation import violations
from basepoint_scheduler.sced import sced_snapshot
from tests.harness import D, ahead, two_buses

REF = Ref(topic=topics.ACCEPTED, seq=1, id="")


def unit(mw, status="ON", lsl=0, hsl=100, **more):
    return UnitTelemetry(status=status, mw=mw, lsl=lsl, hsl=hsl, **more)


class Desk:
    def __init__(self, rules, *resources, network=None):
        self.book = Book.opened(OpenMarket(time=ahead(5), rulebook=rules, first_day=D, last_day=D), REF)
        self._numbers = count(2)
        qses = (Qse(name=name) for name in ("GEN", "RIVAL", "LOAD"))
        self.send(network or two_buses(), FuelPrices(day=D - DAY, fip=4, fop=14), *qses, *resources)

    def send(self, *items):
        """Files an input that intake accepts, and gives its notices."""
        assert violations(items, OPERATOR, self.book) == []
        accepted = Accepted(number=next(self._numbers), key="k", sender=OPERATOR, items=items)
        self.step = self.book.follow(accepted, REF, None)
        return list(notices(self.step, self.book))

    def clock(self, moment):
        return self.send(Clock(time=moment))

    def scan(self, **units):
        return self.send(Telemetry(units=units))

    def snapshot(self):
        now = self.book.now
        run = Run(kind="SCED", name="SCED", day=D, time=now, start=now, end=now + 5 * MINUTE)
        return sced_snapshot(run, self.book)
