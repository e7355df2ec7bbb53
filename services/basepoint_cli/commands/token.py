from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from basepoint.errors import BadInput
from basepoint.formats.json_file import validated
from basepoint_cli.options import TokensOption
from basepoint_console.access import DEFAULT_TOKENS, Principal, Tokens


class Action(StrEnum):
    qse = "qse"
    operator = "operator"
    auditor = "auditor"
    list = "list"
    revoke = "revoke"


def command(
    action: Annotated[Action, typer.Argument(help="The role of a new token, or list, or revoke.")],
    name: Annotated[
        str | None, typer.Argument(help="For qse, its name. For revoke, an id from the list.")
    ] = None,
    tokens: TokensOption = None,
) -> None:
    """Create, list or revoke access tokens. Only a token's hash is stored, so it is shown once."""
    store = Tokens(Path(tokens or DEFAULT_TOKENS))
    if (name is None) == (action in (Action.qse, Action.revoke)):
        raise BadInput(f"`token {action}` takes {'a' if name is None else 'no'} name")
    if action == Action.list:
        for digest, who in store.listed().items():
            print(digest[:12], who.role, who.qse or "")
    elif action == Action.revoke:
        store.revoke(name or "")
    else:
        print(store.create(validated(Principal, {"role": action.value, "qse": name}, "the token")))
