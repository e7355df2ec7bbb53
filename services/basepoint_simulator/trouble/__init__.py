"""Seeded mishaps for a simulation. Each kind is a script, and `director` plays them as the clock moves."""
