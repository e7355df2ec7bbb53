"""The command line: the one place that wires services together."""
