"""Cuts a snapshot for each run that falls due."""
