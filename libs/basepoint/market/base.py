"""The base of every schema, and the field types they share."""

import hashlib
from datetime import UTC, date, datetime
from typing import Annotated

from pydantic import AfterValidator, AwareDatetime, BaseModel, ConfigDict, Field, StringConstraints

OPERATOR = "operator"
"""The sender of every input that no QSE or service sent."""


class Model(BaseModel):
    """Immutable and closed: an unknown field, a NaN or an infinity is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def to_bytes(self) -> bytes:
        return self.__pydantic_serializer__.to_json(self, exclude_none=True)

    def content_hash(self) -> str:
        return hashlib.sha256(self.to_bytes()).hexdigest()


def _in_utc(moment: datetime) -> datetime:
    if not 1990 <= moment.year < 2200:
        raise ValueError("the year must be from 1990 to 2199")
    return moment.astimezone(UTC)


Instant = Annotated[AwareDatetime, AfterValidator(_in_utc)]
Day = Annotated[date, Field(ge=date(1990, 1, 2), lt=date(2199, 12, 1))]
Name = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.:#&-]*$", max_length=80)]
Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=2000)]
Number = Annotated[float, Field(ge=-1e9, le=1e9)]
Amount = Annotated[float, Field(ge=0, le=1e9)]
Fraction = Annotated[float, Field(ge=0, le=1)]


class Span(Model):
    """A stretch of time from `start` up to, but not including, `end`."""

    start: Instant
    end: Instant

    def covers(self, moment: datetime) -> bool:
        return self.start <= moment < self.end


def cents(price: float) -> float:
    """A price as results carry it, to $0.01. Adding zero turns -0.0 into 0.0."""
    return round(float(price), 2) + 0.0


def kilowatts(mw: float) -> float:
    """A quantity as results carry it, to 0.001 MW."""
    return round(float(mw), 3) + 0.0
