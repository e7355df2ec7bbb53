from basepoint.clearing.dam.market import run_dam, run_sasm
from basepoint.events import topics
from basepoint.events.dam import DamResult, DamSnapshot, ReserveSnapshot, SasmResult, SasmSnapshot
from basepoint.grid.model import Grid
from basepoint.market.rulebook import Rulebook
from basepoint.streaming.solving import solving_service


def _clear(snapshot: ReserveSnapshot, rules: Rulebook, grid: Grid) -> DamResult | SasmResult:
    if isinstance(snapshot, DamSnapshot):
        return run_dam(snapshot, rules, grid)
    assert isinstance(snapshot, SasmSnapshot)
    return run_sasm(snapshot, rules, grid)


SERVICE = solving_service("dam", topics.DAM_SNAPSHOTS, topics.DAM_RESULTS, ReserveSnapshot, _clear)
