"""Reads a market's log for people: statements, explanations, summaries and exports."""
