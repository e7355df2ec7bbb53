"""Plays the QSEs, the plants and the operator."""
