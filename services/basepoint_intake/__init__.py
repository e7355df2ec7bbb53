"""Validates every input and gives the market its one order."""
