"""What every route needs: the log, the caller, and the market's view."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from typing import Annotated, Any, Protocol, cast

from fastapi import Depends, HTTPException, Path, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from basepoint.events import topics
from basepoint.rules.book import Book
from basepoint.streaming.log import MARKET_NAME, Log
from basepoint.streaming.verdicts import Verdicts
from basepoint_console.access import PUBLIC, Principal, Tokens
from basepoint_console.limits import Limits
from basepoint_console.troubles import Troubles
from basepoint_console.view import MarketView


class Backend(Protocol):
    """The work that belongs to other services."""

    def run_services(self, market: str) -> None: ...
    def fault(self) -> str | None:
        """Why the live clock's last tick failed, if it did."""

    def audit(self, market: str) -> dict[str, Any]: ...
    def what_if(self, market: str, rulebook: str) -> dict[str, Any]: ...


@dataclass
class Site:
    log: Log
    tokens: Tokens
    backend: Backend
    limits: Limits
    views: dict[str, MarketView] = field(default_factory=dict)
    _verdicts: dict[str, Verdicts] = field(default_factory=dict)
    _troubles: dict[str, Troubles] = field(default_factory=dict)
    jobs: dict[tuple[str, str], dict[str, Any]] = field(default_factory=dict)
    """The latest audit of each market, and its latest what-if under each rulebook."""
    busy: threading.Lock = field(default_factory=threading.Lock)

    def holds(self, market: str) -> bool:
        if market in self.views or market in self._verdicts:
            return True
        return next(self.log.read(market, topics.ACCEPTED), None) is not None

    def verdicts(self, market: str) -> Verdicts:
        if market not in self._verdicts:
            self._verdicts.setdefault(
                market, Verdicts(self.log, market, lambda: self.backend.run_services(market))
            )
        return self._verdicts[market]

    def troubles(self, market: str) -> Troubles:
        return (
            self._troubles.get(market) or self._troubles.setdefault(market, Troubles(self.log, market))
        ).refreshed()

    @contextmanager
    def view(self, market: str, day: date | None = None) -> Iterator[tuple[MarketView, Book]]:
        """A market's view, up to date and locked."""
        if not self.holds(market):
            raise HTTPException(404, f"there is no market {market}")
        view = self.views.get(market) or self.views.setdefault(market, MarketView(self.log, market))
        with view.lock:
            view.refresh()
            if view.book is None or view.book.registry.network is None:
                raise HTTPException(404, f"{market} has no network yet")
            if day and not (
                view.book.timetable.operates(day) and day.toordinal() <= view.book.now.toordinal() + 2
            ):
                raise HTTPException(404, f"{day} is not an Operating Day of {market}")
            yield view, view.book


def _site(request: Request) -> Site:
    return cast(Site, request.app.state.site)


Here = Annotated[Site, Depends(_site)]
Market = Annotated[str, Path(pattern=f"^{MARKET_NAME}$")]
_CHALLENGE = {"WWW-Authenticate": "Bearer"}


def _anyone(
    site: Here, given: Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]
) -> Principal:
    who = site.tokens.principal(given.credentials) if given else PUBLIC
    if who is None:
        raise HTTPException(401, "the token is not known, or has been revoked", _CHALLENGE)
    return who


Anyone = Annotated[Principal, Depends(_anyone)]


def _participant(who: Anyone) -> Principal:
    if who.role == "public":
        raise HTTPException(401, "this needs a token; `basepoint token` creates one", _CHALLENGE)
    return who


Participant = Annotated[Principal, Depends(_participant)]


def _overseer(who: Participant) -> Principal:
    if not who.sees_all:
        raise HTTPException(403, "only the operator and auditors may see this")
    return who


Overseer = Annotated[Principal, Depends(_overseer)]
