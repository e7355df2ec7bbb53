"""Who is asking, and what they may see. Only the SHA-256 of a token is ever stored."""

import hashlib
import json
import os
import secrets
from pathlib import Path
from typing import Literal

from basepoint.errors import BadInput
from basepoint.events.topics import WRITERS
from basepoint.formats.json_file import read_model
from basepoint.market.base import OPERATOR, Model, Name

DEFAULT_TOKENS = Path(".basepoint/tokens.json")


class Principal(Model):
    role: Literal["public", "qse", "operator", "auditor"]
    qse: Name | None = None

    @property
    def sees_all(self) -> bool:
        return self.role in ("operator", "auditor")

    @property
    def sender(self) -> str | None:
        """Whom it submits as. An auditor only reads."""
        return OPERATOR if self.role == "operator" else self.qse

    def sees(self, qse: str | None) -> bool:
        return self.sees_all or (self.qse is not None and qse == self.qse)


PUBLIC = Principal(role="public")


class _Stored(Model):
    version: Literal[1] = 1
    tokens: dict[str, Principal] = {}


def _digest(token: str) -> str:
    """A token is 256 random bits, so a fast hash is as safe as a slow one."""
    return hashlib.sha256(token.encode("utf-8", "replace")).hexdigest()


class Tokens:
    """The file is read again whenever it changes, so a revocation holds at once."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._read: tuple[object, dict[str, Principal]] = None, {}
        self._lent: dict[str, Principal] = {}

    def listed(self) -> dict[str, Principal]:
        if not self._path.exists():
            return {}
        stat = self._path.stat()
        if (version := (stat.st_mtime_ns, stat.st_ino, stat.st_size)) != self._read[0]:
            self._read = version, read_model(self._path, _Stored).tokens
        return self._read[1]

    def principal(self, token: str) -> Principal | None:
        return self._lent.get(_digest(token)) or self.listed().get(_digest(token))

    def create(self, who: Principal) -> str:
        if who.qse in (OPERATOR, *WRITERS.values()):
            raise BadInput(f"the name {who.qse} is reserved, so no QSE has it")
        token = f"bp_{secrets.token_urlsafe(32)}"
        self._save(self.listed() | {_digest(token): who})
        return token

    def lend(self, who: Principal) -> str:
        """A token that lasts only as long as this process."""
        token = f"bp_{secrets.token_urlsafe(32)}"
        self._lent[_digest(token)] = who
        return token

    def revoke(self, prefix: str) -> None:
        kept = {digest: who for digest, who in self.listed().items() if not digest.startswith(prefix)}
        if len(prefix) < 6 or len(kept) != len(self.listed()) - 1:
            raise BadInput(
                f"{self._path} has no one token with id {prefix}; `basepoint token list` shows the ids"
            )
        self._save(kept)

    def _save(self, tokens: dict[str, Principal]) -> None:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        draft = self._path.with_suffix(".new")
        with open(draft, "w", opener=lambda path, flags: os.open(path, flags, 0o600)) as stream:
            json.dump(_Stored(tokens=tokens).model_dump(exclude_none=True), stream, indent=1)
        draft.replace(self._path)
