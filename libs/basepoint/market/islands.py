"""Which buses and Settlement Points are on the main grid, and which are cut off from it."""

from collections import defaultdict

from basepoint.market.network import Bus, Network


def main_grid(network: Network) -> set[str]:
    """The buses of the largest island that has load. Ties go to the most load, then to the first bus."""

    def rank(island: list[Bus]) -> tuple[bool, int, float]:
        load = sum(bus.load_mw for bus in island)
        return load > 0, len(island), load

    return {bus.name for bus in max(_islands(network), key=rank, default=[])}


def cut_off_points(network: Network) -> list[str]:
    """The Settlement Points that have no bus on the main grid."""
    live = main_grid(network)
    reached = {node for node, bus in network.nodes.items() if bus in live}
    reached |= {bus.zone for bus in network.buses if bus.zone and bus.name in live}
    reached |= {hub for hub, buses in network.hubs.items() if not live.isdisjoint(buses)}
    return [point for point in network.points() if point not in reached]


def _islands(network: Network) -> list[list[Bus]]:
    neighbours = defaultdict(list)
    for branch in network.branches:
        if branch.in_service:
            neighbours[branch.from_bus].append(branch.to_bus)
            neighbours[branch.to_bus].append(branch.from_bus)
    unvisited = {bus.name: bus for bus in network.buses}
    islands = []
    for first in network.buses:
        if first.name in unvisited:
            island = [unvisited.pop(first.name)]
            for bus in island:  # The list grows as the walk goes.
                island += [unvisited.pop(name) for name in neighbours[bus.name] if name in unvisited]
            islands.append(island)
    return islands
