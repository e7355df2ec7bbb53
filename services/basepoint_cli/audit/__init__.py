"""Audit: checks every chain of a market, then recomputes every event and compares."""
