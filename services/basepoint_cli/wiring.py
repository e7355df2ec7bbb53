"""The services that make a market, and the scenarios that can drive one."""

from datetime import date
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, cast

from basepoint.errors import BadInput

if TYPE_CHECKING:
    from basepoint.streaming.service import Service
    from basepoint_simulator.scenario import Scenario

SERVICES = ("intake", "scheduler", "proxy_curves", "sced", "dam", "ruc", "settlement")
"""In the order in which events flow."""

USUAL_DAYS = {"tiny": date(2011, 8, 3), "rts-gmlc": date(2020, 8, 26), "texas2000": date(2016, 8, 3)}


def service(name: str) -> "Service":
    """Loads one service alone, so that its process holds no other's libraries."""
    return cast("Service", import_module(f"basepoint_{name}.service").SERVICE)


def services() -> list["Service"]:
    return [service(name) for name in SERVICES]


def scenario(name: str, first: date, last: date) -> "Scenario":
    from basepoint_simulator.scenarios import folder, rts_gmlc, texas2000

    if name == "rts-gmlc":
        return rts_gmlc.rts_gmlc(first, last)
    if name == "texas2000":
        return texas2000.texas2000(first, last)
    if name == "tiny" or Path(name).is_dir():
        return folder.read_scenario(folder.TINY if name == "tiny" else Path(name))
    raise BadInput(f"{name}: no such scenario; give a folder, or one of tiny, rts-gmlc and texas2000")
