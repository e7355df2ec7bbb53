"""A market that a test drives by hand, on the real services and the embedded log."""

import json
from collections import defaultdict
from datetime import date, time
from decimal import Decimal
from itertools import count

from basepoint.events import topics
from basepoint.events.inputs import Notice
from basepoint.formats.rulebook import load_rulebook
from basepoint.market.base import OPERATOR, Model
from basepoint.market.calendar import DAY, HOUR, INTERVAL, MINUTE, at, day_start, steps
from basepoint.market.determinants import statement_of
from basepoint.market.measurements import (
    FuelPrices,
    LoadForecast,
    MeterData,
    SystemTelemetry,
    Telemetry,
    UnitTelemetry,
)
from basepoint.market.network import Branch, Bus, Network
from basepoint.market.offers import Cop, EnergyBid, ThreePartOffer
from basepoint.market.operator import Clock, OpenMarket
from basepoint.market.resources import Qse, Resource, Starts
from basepoint.reports.ledger import Statements
from basepoint.streaming.chain import events
from basepoint.streaming.embedded import Embedded, SqliteLog
from basepoint.streaming.verdicts import Verdicts
from basepoint_cli import wiring

D = date(2011, 8, 3)


def today(hour, minute=0, second=0):
    return day_start(D) + hour * HOUR + (minute + second / 60) * MINUTE


def ahead(hour, minute=0, second=0):
    return at(D - DAY, time(hour, minute, second))


def hours(first=0, last=24):
    """From one o'clock to another, counted from the start of the Operating Day."""
    return {"start": today(first), "end": today(last)}


def changed(rules, **tables):
    return rules.model_copy(update={k: getattr(rules, k).model_copy(update=v) for k, v in tables.items()})


def two_buses(rating=None, competitive=True):
    return Network(
        buses=(Bus(name="1", zone="LZ"), Bus(name="2", zone="LZ", load_mw=100)),
        branches=(Branch(name="L", from_bus="1", to_bus="2", x=0.1, rating=rating, competitive=competitive),),
        nodes={"N1": "1", "N2": "2"},
        hubs={"HB": ("1", "2")},
    )


def resource(name, **fields):
    usual = {"qse": "GEN", "entity": "Owner", "node": "N1", "category": "simple_cycle_large", "hsl": 100}
    return Resource(name=name, **usual | fields)


def offer(name, price=30, span=None, *, startup=1000, min_energy=40, low=0, high=100, **more):
    curve = ((low, price), (high, price))
    terms = {"startup": Starts.flat(startup), "min_energy": min_energy, "curve": curve}
    return ThreePartOffer(resource=name, **(span or hours()), **terms | more)


def bid(mw, price, span):
    return EnergyBid(qse="LOAD", id="1", point="LZ", curve=((mw, price),), **span)


def cop(name, status="ON", span=None, lsl=0, hsl=100, **more):
    return Cop(resource=name, status=status, lsl=lsl, hsl=hsl, **(span or hours()), **more)


class Market:
    name = "test"

    def __init__(self, path, resources=(), *, network=None, rules=None, days=1, log=None, run=None):
        self.path = path
        self.log = log or SqliteLog(path, create=True)
        self.run = run or self.restart()
        self._verdicts, self._keys = Verdicts(self.log, self.name, lambda: self.run()), count()
        self.statements = Statements(self.log, self.name)
        rulebook = rules or load_rulebook()
        last_day = D + (days - 1) * DAY if days else None
        self.ok(OpenMarket(time=ahead(5), rulebook=rulebook, first_day=D, last_day=last_day))
        qses = [
            Qse(name="GEN"),
            Qse(name="RIVAL"),
            *(Qse(name=n, load_zones=("LZ",)) for n in ("LOAD", "TOWN")),
        ]
        self.ok(network or two_buses(), FuelPrices(day=D - DAY, fip=4, fop=14), *qses, *resources)

    def restart(self):
        """Starts the services afresh from the log."""
        self.run = Embedded(self.log, self.name, wiring.services()).run
        return self.run

    def send(self, *items, sender=OPERATOR, key=None):
        """The broken rules, each as its section and message."""
        raw = [json.loads(item.to_bytes()) if isinstance(item, Model) else item for item in items]
        answer = self._verdicts.submit(key or f"key{next(self._keys)}", sender, raw, 30)
        return [(each.section, each.message) for each in answer.violations]

    def sections(self, *items, sender=OPERATOR):
        return [section for section, _ in self.send(*items, sender=sender)]

    def ok(self, *items, **how):
        assert self.send(*items, **how) == []

    def clock(self, *moments):
        for moment in moments:
            self.ok(Clock(time=moment))

    def forecast(self, mw, span=None):
        self.ok(LoadForecast(zones={"LZ": mw}, **(span or hours())))

    def scan(self, load, regulation=0, **units):
        """A unit is (status, MW, LSL, HSL)."""
        scans = {
            n: UnitTelemetry(status=s, mw=mw, lsl=lsl, hsl=hsl) for n, (s, mw, lsl, hsl) in units.items()
        }
        self.ok(Telemetry(units=scans), SystemTelemetry(bus_load={"2": load}, regulation_mw=regulation))

    def meters(self, start, end, generation, load, town=0):
        loads = {"LOAD": {"LZ": load}, "TOWN": {"LZ": town}}
        self.ok(
            *(MeterData(interval=t, generation=generation, load=loads) for t in steps(start, end, INTERVAL))
        )

    def events(self, topic):
        return list(events(self.log, self.name, topic))

    def payloads(self, topic):
        return [event.payload for event in self.events(topic)]

    def last(self, topic):
        return self.payloads(topic)[-1]

    def notices(self, **wanted):
        found = (each for each in self.payloads(topics.NOTICES) if isinstance(each, Notice))
        return [each for each in found if all(getattr(each, k) == v for k, v in wanted.items())]

    def lines(self, name, day=D):
        charges = self.statements.ledger(day).charges()
        return {key.where(): str(value) for key, value in charges.items() if key.name == name}

    def given(self, name, day=D):
        determinants = self.statements.ledger(day).determinants
        return {key.where(): float(value) for key, value in determinants.items() if key.name == name}


def short_market(path):
    """A DAM, RUCs that commit a peaker, an hour of SCED, meters and a rejection: a little of everything."""
    fast = Starts.flat(20)
    market = Market(
        path, [resource("BASE"), resource("PEAK", qse="RIVAL", node="N2", lsl=20, start_minutes=fast)]
    )
    market.forecast(90)
    market.forecast(150, hours(0, 1))
    market.ok(cop("BASE"), offer("BASE", curve=((0, 20), (100, 30))), sender="GEN")
    market.ok(EnergyBid(qse="LOAD", id="1", point="LZ", curve=((80, 500),), **hours(0, 1)), sender="LOAD")
    assert market.sections(offer("BASE", 9999), sender="GEN") == ["4.4.11"]
    market.scan(150, BASE=("ON", 100, 0, 100), PEAK=("OFF", 0, 20, 100))
    market.clock(ahead(10))
    market.ok(cop("PEAK", "OFF", lsl=20), offer("PEAK", 200, low=20, startup=400), sender="RIVAL")
    market.clock(ahead(14, 30), ahead(23), ahead(23, 59, 56))
    market.scan(150, BASE=("ON", 100, 0, 100), PEAK=("ONRUC", 50, 20, 100))
    market.clock(*steps(today(0), today(1, 5), 15 * MINUTE))
    market.meters(today(0), today(1), {"BASE": 25, "PEAK": 12.5}, 30, 7.5)
    return market


def hourly_real_time_sums(charges):
    sums = defaultdict(Decimal)
    for key, value in charges.items():
        if statement_of(key) == "RT":
            sums[key.day, key.hour, key.repeated] += value
    return sums
