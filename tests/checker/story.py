"""A log written by hand, with no service behind it: the test says what happened and what was published."""

from collections import defaultdict
from decimal import Decimal
from functools import cache

from basepoint import __version__
from basepoint.events import topics
from basepoint.events.dam import DamHourResult, DamResult, UnitAward
from basepoint.events.envelope import Header, seal
from basepoint.events.inputs import Accepted, HeldResult, Posting
from basepoint.events.ruc import Instruction, RucResult
from basepoint.events.runs import Run, Solve
from basepoint.events.sced import ScedResult, ZoneLoad
from basepoint.events.statements import DeterminantChanges, StatementRevision, Supplied
from basepoint.formats.rulebook import load_rulebook
from basepoint.market.calendar import DAY, INTERVAL, day_of, day_start, hours_of, steps
from basepoint.market.determinants import SPECS, UNALLOCATED, Key, Slot
from basepoint.market.measurements import FuelPrices, MeterData, Telemetry, UnitTelemetry
from basepoint.market.operator import Clock, OpenMarket
from basepoint.market.resources import Configuration
from basepoint.settlement_checker import Checker
from tests.harness import D, ahead, hours, offer, resource, today

SOLVE = Solve(engine=__version__, platform="", objective=0)
POOLS = {"DAMWAMT": "LADAMWAMT", "RUCMWAMT": "LARUCAMT", "RUCDCAMT": "LARUCDCAMT"}
default_rules = cache(load_rulebook)


def key(name, when, resource="", **more):
    slot = Slot.interval_of(when) if SPECS[name].grain == "interval" else Slot.hour_of(when)
    return Key(name, day_of(when), *slot, resource=resource, **{"qse": "GEN" if resource else ""} | more)


class Story:
    """G is a unit of 20-100 MW, and CC1 (20-50 MW) and CC2 (60-150 MW) are the train T. Gas is $4."""

    def __init__(self, rules=None):
        self.now, self.release = ahead(5), __version__
        self.accepted, self.statements, self._results = [], [], {}
        self._lines = defaultdict(Decimal)
        self.send(OpenMarket(time=self.now, rulebook=rules or default_rules(), first_day=D))
        train = {"configuration": Configuration(train="T"), "category": "combined_cycle_large"}
        self.send(
            FuelPrices(day=D - DAY, fip=4, fop=14),
            resource("G", lsl=20),
            resource("CC1", lsl=20, hsl=50, **train),
            resource("CC2", lsl=60, hsl=150, **train),
        )

    def send(self, *items):
        number = len(self.accepted) + 1
        verdict = Accepted(number=number, key=str(number), sender="operator", items=items)
        self.accepted.append(self._event(topics.ACCEPTED, number, number, verdict))

    def clock(self, time):
        self.now = time
        self.send(Clock(time=time))

    def offers(self, span=None):
        """Starts are $5,000, or $8,000 for CC2. Minimum energy is $40, and more energy $30."""
        starts = {"G": 5000, "CC1": 5000, "CC2": 8000}
        self.send(*(offer(name, 30, span, startup=cost, high=150) for name, cost in starts.items()))

    def scan(self, time, mw=20, since=None, **online):
        self.clock(time)
        scan = {"mw": mw, "lsl": 0, "hsl": 50, "since": since}
        units = {name: UnitTelemetry(status="ON" if on else "OFF", **scan) for name, on in online.items()}
        self.send(Telemetry(units=units))

    def dam(self, *awards, price=30, day=D):
        """An award is (Resource, hour, MW, startup). It publishes the prices."""
        terms = {"qse": "GEN", "node": "N1", "min_energy": 40, "curve": ((0, 30), (150, 70))}
        units = [
            UnitAward(
                resource=name, hour=today(h), mw=mw, lsl=60 if name == "CC2" else 20, startup=cost, **terms
            )
            for name, h, mw, cost in awards
        ]
        cleared = [DamHourResult(spp={"N1": price}) for _ in hours_of(day)]
        run = self._run("DAM", "DAM", day_start(day), day_start(day + DAY))
        self.send(HeldResult(result=DamResult(run=run, solve=SOLVE, hours=cleared, units=units)))
        self.publish({key("DASPP", hour, point="N1"): price for hour in hours_of(day)})

    def ruc(self, name, first, last, action="commit", run="DRUC", **more):
        order = Instruction(action=action, resource=name, qse="GEN", **hours(first, last))
        self.instruct([order], run, order.start, **more)

    def instruct(self, orders, run, start, **more):
        study = self._run("DRUC" if run == "DRUC" else "HRUC", run, start, start + DAY)
        self.send(HeldResult(result=RucResult(run=study, solve=SOLVE, recommended=orders, hours=(), **more)))

    def sced(self, time, price, mw=100):
        """N1 and the zone LZ are at one price."""
        result = ScedResult(
            run=self._run("SCED", "SCED", time, time + INTERVAL).model_copy(update={"time": time}),
            solve=SOLVE,
            demand_mw=mw,
            system_lambda=price,
            lmp={},
            point_lmp={"N1": price, "LZ": price},
            zones={"LZ": ZoneLoad(mw=mw, cost=mw * price)},
            base_points=(),
        )
        event = self._event(topics.SCED_RESULTS, len(self._results) + 1, 0, result)
        self._results[event.ref] = event
        self.send(Posting(result=event.ref))

    def real_time(self, first, last, price=10, **mwh):
        """Prices and meters for hours that are over, published as they should be."""
        self.sced(today(first), price)
        for each in steps(today(first), today(last), INTERVAL):
            self.send(MeterData(interval=each, generation=mwh))
            prices = {key("RTSPP", each, point=point): price for point in ("N1", "LZ")}
            self.publish(prices | {key("RTMG", each, name): value for name, value in mwh.items()})

    def give(self, name, hour, **values):
        """Publishes determinants of a Resource in one hour."""
        runs = {"RUC": values.pop("run", "DRUC"), "RUCD": "DRUC"}
        self.publish({key(n, today(hour), name, run=runs.get(n, "")): v for n, v in values.items()})

    def pay(self, charge, name, hour, dollars):
        """Publishes a payment, and the other side of its pool."""
        line = key(charge, today(hour), name)
        pool = line._replace(name=UNALLOCATED, qse="", resource="", run=POOLS[charge])
        moved = dollars + self._lines[line]
        self.lines({line: -dollars, pool: self._lines[pool] + moved})

    def publish(self, values):
        """Determinants, in answer to the last input."""
        given = Supplied(sources=(), values=[(k, Decimal(str(v))) for k, v in values.items()])
        self.answer(DeterminantChanges(day=next(iter(values)).day, supplied=[given], revisions=0))

    def lines(self, amounts, misadded_by=0):
        for line, amount in amounts.items():
            change = line, self._lines[line], Decimal(str(amount))
            self._lines[line] = change[2]
            total = sum(v for k, v in self._lines.items() if (k.qse, k.day) == (line.qse, line.day))
            heading = {"statement_version": 1, "revision": 1, "provisional": False, "cause": ""}
            self.answer(
                StatementRevision(
                    qse=line.qse or UNALLOCATED,
                    day=line.day,
                    changes=[change],
                    total=total + misadded_by,
                    **heading,
                )
            )

    def check(self, running=False, **options):
        checker = Checker(self._results.__getitem__, **options)
        return list(checker.check(self.accepted, self.statements, running=running))

    def faults(self, *checks, **options):
        """The details of all that some checks find, or all of them."""
        return [each.detail for each in self.check(**options) if not checks or each.check in checks]

    def _run(self, kind, name, start, end):
        return Run(kind=kind, name=name, day=day_of(start), time=self.now, start=start, end=end)

    def answer(self, payload, source=None):
        event = self._event(
            topics.STATEMENTS, len(self.statements) + 1, source or len(self.accepted), payload
        )
        self.statements.append(event)

    def _event(self, topic, seq, source, payload):
        place = {"market": "test", "topic": topic, "writer": "", "seq": seq, "prev": "", "source": source}
        header = Header(**place, type=payload.type, time=self.now, causes=(), rules="", engine=self.release)
        return seal(header, payload.to_bytes())


def opened(rules=None):
    """With offers for two days, and everything off line."""
    story = Story(rules)
    story.offers(hours(0, 48))
    story.scan(ahead(9), G=False, CC1=False, CC2=False)
    story.clock(ahead(10))
    return story


def committed(story, name, first, last, **more):
    """Publishes hours as RUC's, on the usual offer."""
    for hour in range(first, last):
        story.give(name, hour, RUC=1, MEPR=40, **more)
