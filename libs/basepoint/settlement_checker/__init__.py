"""Checks statements against the accepted inputs and posted results. It shares no code with settlement.

Where the rules leave settlement a choice, each check accepts any of them, so what it reports is wrong
under every reading.
"""

from basepoint.settlement_checker.checker import Checker
from basepoint.settlement_checker.faults import Fault

__all__ = ["Checker", "Fault"]
