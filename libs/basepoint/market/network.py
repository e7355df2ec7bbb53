"""The network model and the Settlement Points on it."""

from typing import Literal

from basepoint.market.base import Amount, Model, Name, Number


class Bus(Model):
    name: Name
    kv: Amount = 345.0
    station: Name | None = None
    zone: Name | None = None
    """The Load Zone of the load here."""
    load_mw: Amount = 0.0
    """A typical load, which distributes a zone's load until there is telemetry to go by."""
    price_from: Name | None = None
    """The bus whose LMP this one takes when it is de-energized (4.5.1(8)(a))."""


class Branch(Model):
    name: Name
    from_bus: Name
    to_bus: Name
    x: Number
    """Reactance, per unit."""
    tap: Amount = 1.0
    shift_degrees: Number = 0.0
    rating: Amount | None = None
    """MW on the intact network; none means unlimited."""
    emergency_rating: Amount | None = None
    """MW after an outage; none means the normal rating."""
    competitive: bool = True
    in_service: bool = True
    contingency: bool = True
    """Whether the market is secured against the loss of this branch."""


class GenericConstraint(Model):
    """An upper limit on a weighted sum of intact branch flows, such as a stability limit."""

    name: Name
    terms: dict[Name, Number]
    limit: Number
    competitive: bool = True


class Network(Model):
    """The whole network. A later one replaces it, as after an outage."""

    type: Literal["network"] = "network"
    base_mva: Amount = 100.0
    buses: tuple[Bus, ...]
    branches: tuple[Branch, ...] = ()
    nodes: dict[Name, Name] = {}
    """Each Resource Node's bus."""
    hubs: dict[Name, tuple[Name, ...]] = {}
    """Each Hub's buses, which weigh equally."""
    constraints: tuple[GenericConstraint, ...] = ()

    def zones(self) -> list[str]:
        return sorted({bus.zone for bus in self.buses if bus.zone})

    def points(self) -> list[str]:
        """Every Settlement Point: Resource Nodes, Load Zones and Hubs."""
        return [*self.nodes, *self.zones(), *self.hubs]
