from basepoint.events import topics
from basepoint.events.envelope import Event
from basepoint.events.sced import (
    CurveUnit,
    OnlineUnit,
    ScedConditions,
    ScedCurves,
    ScedSnapshot,
    SnapshotUnit,
)
from basepoint.market.resources import INTERMITTENT
from basepoint.market.rulebook import Rulebook
from basepoint.rules.proxy import sced_curve
from basepoint.streaming.service import Fetch, Handler, Output, Service, basis


def with_curves(snapshot: ScedSnapshot, rules: Rulebook) -> ScedCurves:
    swcap = rules.swcap(snapshot.run.day)
    conditions = {name: getattr(snapshot, name) for name in ScedConditions.model_fields}
    return ScedCurves(units=tuple(_with_curve(unit, rules, swcap) for unit in snapshot.units), **conditions)


_CARRIED = tuple(OnlineUnit.model_fields)


def _with_curve(unit: SnapshotUnit, rules: Rulebook, swcap: float) -> CurveUnit:
    curve = sced_curve(
        rules,
        swcap,
        unit.lsl,
        unit.hsl,
        offer=unit.offer,
        schedule=unit.schedule,
        incremental=unit.incremental,
        decremental=unit.decremental,
        output=unit.mw,
        intermittent=unit.category in INTERMITTENT,
        rmr=unit.rmr,
        ruc_committed=unit.ruc_committed,
    )
    carried = {name: getattr(unit, name) for name in _CARRIED}
    return CurveUnit(curve=curve.points, proxy=curve.proxy, rule=curve.rule, **carried)


def _start(fetch: Fetch) -> Handler:
    def handle(event: Event) -> list[Output]:
        snapshot = event.read(ScedSnapshot)
        return [Output(topics.SCED_CURVES, with_curves(snapshot, basis(snapshot, fetch)[0]))]

    return handle


SERVICE = Service("proxy_curves", topics.SCED_SNAPSHOTS, (topics.SCED_CURVES,), _start, stateless=True)
