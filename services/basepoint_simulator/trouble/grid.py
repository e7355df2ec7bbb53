"""Branches that go out or are derated, and buses that are cut off. Each is put right in the end."""

from collections import defaultdict
from datetime import datetime

from basepoint.market.base import Model, kilowatts
from basepoint.market.calendar import HOUR
from basepoint.market.measurements import SystemTelemetry
from basepoint.market.network import Branch
from basepoint_simulator.trouble.scene import Scene, Script, Waiting


def branch_outage(scene: Scene) -> Script:
    until = yield from _await_onset(scene)
    if branch := _busy_branch(scene, _sound(scene)):
        yield from _changed(scene, [_opened(branch)], until, f"Branch {branch.name} was out")


def branch_derate(scene: Scene) -> Script:
    until = yield from _await_onset(scene)
    branch = _busy_branch(scene, [each for each in _sound(scene) if each.rating])
    if branch and branch.rating:
        rating = kilowatts(max(1, round(branch.rating * scene.dice.uniform(0.3, 0.7))))
        derated = branch.model_copy(update={"rating": rating, "emergency_rating": None})
        yield from _changed(scene, [derated], until, f"Branch {branch.name} was derated to {rating:g} MW")


def island(scene: Scene) -> Script:
    """A bus at the edge of the grid loses every branch. Half the time its load still seems to be there."""
    until = yield from _await_onset(scene)
    if not (edge := _edge(scene)):
        return
    on_edge = [each for each in scene.generators() if scene.stage.scenario.network.nodes[each.node] in edge]
    unit = scene.aim(on_edge) if scene.chance(0.7) else None
    bus = scene.stage.scenario.network.nodes[unit.node] if unit else scene.dice.choice(list(edge))
    system = scene.book.grid.system
    frozen = system.item.bus_load.get(bus, 0.0) if system and scene.chance(0.5) else 0.0

    def still_shown(item: Model) -> Model:
        if not frozen or not isinstance(item, SystemTelemetry) or item.bus_load.get(bus):
            return item
        needed = None if item.requirement_mw is None else kilowatts(item.requirement_mw + frozen)
        return item.model_copy(update={"bus_load": item.bus_load | {bus: frozen}, "requirement_mw": needed})

    text = f"Bus {bus} was cut off" + ", though scans still showed its load" * bool(frozen)
    with scene.link.filtered(still_shown):
        yield from _changed(scene, [_opened(each) for each in edge[bus]], until, text)


def _await_onset(scene: Scene) -> Waiting[datetime]:
    """Gives when it is to end. Some begin before the DAM, which then clears on that network."""
    if scene.chance(0.2):
        yield scene.before_dam()
        return scene.between(scene.now + 3 * HOUR, scene.start + 8 * HOUR)
    yield from scene.await_stakes()
    return scene.later(20, 240)


def _sound(scene: Scene) -> list[Branch]:
    """The branches that are in service, and that no other mishap has hold of."""
    branches = scene.stage.scenario.network.branches
    return [each for each in branches if each.in_service and each.name not in scene.stage.branches]


def _busy_branch(scene: Scene, branches: list[Branch]) -> Branch | None:
    """By preference one that has mattered to a run."""
    watched = {limit.branch for limits in scene.book.results.watched.values() for limit in limits}
    mattered = [each for each in branches if each.name in watched]
    group = mattered if mattered and scene.chance(0.5) else branches
    return scene.dice.choice(group) if group else None


def _edge(scene: Scene) -> dict[str, list[Branch]]:
    """The branches of each bus with load or a Resource Node that has the fewest, or one more."""
    network, touching = scene.stage.scenario.network, defaultdict[str, list[Branch]](list)
    for branch in (each for each in network.branches if each.in_service):
        touching[branch.from_bus].append(branch)
        touching[branch.to_bus].append(branch)
    used = {*network.nodes.values(), *(bus.name for bus in network.buses if bus.load_mw)}
    candidates = {
        bus: branches
        for bus, branches in touching.items()
        if bus in used and not any(each.name in scene.stage.branches for each in branches)
    }
    if len(touching) < 3 or not candidates:  # Of two buses, neither is the grid.
        return {}
    fewest = min(len(branches) for bus, branches in touching.items() if bus in used)
    return {bus: branches for bus, branches in candidates.items() if len(branches) <= fewest + 1}


def _opened(branch: Branch) -> Branch:
    return branch.model_copy(update={"in_service": False})


def _changed(scene: Scene, branches: list[Branch], until: datetime, text: str) -> Script:
    with scene.lasting(text):
        scene.stage.branches |= {each.name: each for each in branches}
        _post_network(scene)
        yield until
        for each in branches:
            del scene.stage.branches[each.name]
        _post_network(scene)


def _post_network(scene: Scene) -> None:
    network, changed = scene.stage.scenario.network, scene.stage.branches
    scene.post(
        network.model_copy(update={"branches": tuple(changed.get(b.name, b) for b in network.branches)})
    )
