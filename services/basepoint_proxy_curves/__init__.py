"""Gives every on-line Resource a curve from LSL to HSL (6.5.7.3(3))."""
