"""Clears the Day-Ahead Market (4.5.1), and the SASM that follows an aborted one (5.2.2.2)."""
