"""Audit and what-if. Each takes a while, so one request starts it and later ones fetch the outcome."""

import threading
from collections.abc import Callable
from typing import Any

import structlog
from fastapi import APIRouter, HTTPException

from basepoint.errors import BadInput
from basepoint.formats.rulebook import shipped_rulebooks
from basepoint_console.context import Here, Market, Overseer, Site

router = APIRouter(prefix="/api/markets/{market}", tags=["oversight"])
Json = dict[str, Any]
_NOT_RUN = {"state": "not_run"}


@router.get("/audit")
def audit(market: Market, _: Overseer, site: Here) -> Json:
    """The latest audit that this console ran."""
    return site.jobs.get((market, ""), _NOT_RUN)


@router.post("/audit", status_code=202)
def start_audit(market: Market, _: Overseer, site: Here) -> Json:
    return _start(site, (market, ""), lambda: site.backend.audit(market))


@router.get("/what-if/{rulebook}")
def what_if(market: Market, rulebook: str, _: Overseer, site: Here) -> Json:
    """The change by QSE and charge type under a shipped rulebook."""
    return site.jobs.get((market, rulebook), _NOT_RUN)


@router.post("/what-if/{rulebook}", status_code=202)
def start_what_if(market: Market, rulebook: str, _: Overseer, site: Here) -> Json:
    if rulebook not in shipped_rulebooks():  # Never a path: a request may not choose a file on the server.
        raise HTTPException(404, f"the rulebook must be one of {', '.join(shipped_rulebooks())}")
    return _start(site, (market, rulebook), lambda: site.backend.what_if(market, rulebook))


def _start(site: Site, job: tuple[str, str], work: Callable[[], Json]) -> Json:
    if not site.holds(job[0]):
        raise HTTPException(404, f"there is no market {job[0]}")
    if not site.busy.acquire(blocking=False):
        raise HTTPException(409, "an audit or what-if is already running; wait for it")

    def run() -> None:
        try:
            outcome = {"state": "done", **work()}
        except BadInput as error:
            outcome = {"state": "failed", "cause": str(error)}
        except Exception as error:
            structlog.get_logger().exception("a job failed", market=job[0])
            outcome = {"state": "failed", "cause": type(error).__name__}
        site.jobs[job] = outcome
        site.busy.release()

    site.jobs[job] = {"state": "running"}
    threading.Thread(target=run, name="oversight", daemon=True).start()
    return {"state": "running"}
