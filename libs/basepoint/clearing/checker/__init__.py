"""Checks results against their inputs. It shares no code with the grid model or the solvers.

Each check gives a list of what is wrong, so an empty list accepts the result.
"""
