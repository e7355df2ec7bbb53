"""Items as a file gave them, before intake has judged them."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Draft(NamedTuple):
    item: Any
    place: str
    """Where it stands in its file, so that a rejection can point there."""
    batch: str = ""
    """Items of one batch are one submission, accepted or rejected together."""


Owner = Callable[[str | None, str], str]
"""The QSE for an item whose file names none. It takes the item's Resource, if any, and its place."""
