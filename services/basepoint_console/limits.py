"""Limits on body size, nesting and rate. They stand well above real use, and refuse at once."""

import time
from collections import OrderedDict

from fastapi import HTTPException, Request
from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict


class Limits(BaseSettings):
    """Read from environment variables that begin `BASEPOINT_HTTP_`."""

    model_config = SettingsConfigDict(env_prefix="BASEPOINT_HTTP_", env_ignore_empty=True)

    body_bytes: int = Field(default=8 << 20, ge=1)
    nesting: int = Field(default=16, ge=1, le=100)
    requests_a_second: float = Field(default=300, gt=0)
    burst: int = Field(default=1000, ge=1)
    verdict_seconds: float = Field(default=10, gt=0)


class Throttle:
    """A token bucket for each client, of which it remembers the latest."""

    _CLIENTS = 10_000

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._buckets: OrderedDict[str, tuple[float, float]] = OrderedDict()

    def admits(self, client: str) -> bool:
        now, limits = time.monotonic(), self._limits
        left, then = self._buckets.pop(client, (limits.burst, now))
        left = min(limits.burst, left + (now - then) * limits.requests_a_second)
        self._buckets[client] = left - (left >= 1), now
        if len(self._buckets) > self._CLIENTS:
            self._buckets.popitem(last=False)
        return left >= 1


async def bounded_body(request: Request, limits: Limits) -> bytes:
    refusal = HTTPException(413, f"the body is over {limits.body_bytes:,} bytes; split the submission")
    announced = request.headers.get("content-length", "")
    if announced.isdecimal() and int(announced) > limits.body_bytes:
        raise refusal
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > limits.body_bytes:
            raise refusal
    return bytes(body)


def check_nesting(items: list[object], limits: Limits) -> None:
    level = items
    for _ in range(limits.nesting):
        containers = (
            each.values() if isinstance(each, dict) else each
            for each in level
            if isinstance(each, dict | list)
        )
        level = [member for members in containers for member in members]
    if level:
        raise HTTPException(400, f"the JSON is nested more than {limits.nesting} deep")
