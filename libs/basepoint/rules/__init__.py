"""The Protocols as pure functions."""
