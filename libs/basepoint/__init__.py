"""An open, event-driven implementation of the ERCOT nodal electricity market."""

__version__ = "0.3.0"
