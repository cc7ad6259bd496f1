"""Who may use a sandbox, and where they find it."""

import hashlib
import hmac
import json
import re
import secrets
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import msgspec

from vnclear import logs
from vnclear.errors import input_error, nearest
from vnclear.store.private import write_private

# The holders of tokens, beside the members. CLOCK may only read and move the clock.
OPERATOR, CLOCK = "operator", "clock"
TOKENS = "tokens.json"
# With a holder after it, in capitals, the variable that supplies a token.
SUPPLYING = "VNCLEAR_TOKEN_"
new_token = partial(secrets.token_urlsafe, 32)


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


@dataclass
class Access:
    """Outlives the process, so that members' settings hold across a restart."""

    operator: str = field(default_factory=new_token, repr=False)
    clock: str = field(default_factory=new_token, repr=False)
    members: dict[str, str] = field(default_factory=dict, repr=False)
    # Digests of the tokens that were rotated, so that none comes back from a variable.
    retired: list[str] = field(default_factory=list, repr=False)
    # The holders whose tokens a command has set. No variable replaces those.
    chosen: list[str] = field(default_factory=list)
    port: int = 0
    console_port: int = 0
    fix_port: int = 0

    @property
    def tokens(self) -> dict[str, str]:
        """By holder."""
        return {OPERATOR: self.operator, CLOCK: self.clock, **self.members}

    def holder(self, authorization: str) -> str | None:
        """Returns who holds a header's token: a member's id, OPERATOR, CLOCK, or None."""
        # The name of a scheme has no case, and the token has (RFC 9110, section 11.1).
        scheme, _, given = authorization.partition(" ")
        given, found = given.lstrip(" "), None
        if scheme.lower() != "bearer" or not given:
            return None
        for name, token in self.tokens.items():
            if hmac.compare_digest(given.encode(), token.encode()):
                found = name
        return found

    def check_holder(self, holder: str) -> None:
        if holder not in self.tokens:
            hint = nearest(holder[:20], list(self.tokens))
            raise input_error(f"{holder[:20]!r} has no token; {hint}", key="holder")

    def check_token(self, holder: str, token: str, key: str) -> None:
        """Refuses a token that a holder cannot be given. The cause never quotes it."""
        if not re.fullmatch(r"[A-Za-z0-9._~+/=-]{16,200}", token):
            raise input_error("expected 16 to 200 letters, digits and any of `._~+/=-`", key=key)
        if any(token == theirs and other != holder for other, theirs in self.tokens.items()):
            raise input_error("is another's token", key=key)
        if _digest(token) in self.retired:
            raise input_error("has been rotated, and cannot be used again", key=key)

    def give(self, holder: str, token: str) -> None:
        if holder in (OPERATOR, CLOCK):
            setattr(self, holder, token)
        else:
            # Other threads are reading the old one.
            self.members = self.members | {holder: token}

    def choose(self, holder: str, token: str) -> None:
        """Gives a token that outlasts a restart, whatever the variables then supply."""
        self.chosen = sorted({*self.chosen, holder})
        self.give(holder, token)

    def rotate(self, holder: str, token: str, folder: Path) -> None:
        """Replaces a token: on disk first, so that a failure changes nothing."""
        if (old := self.tokens[holder]) != token:
            changed = replace(self, retired=[*self.retired, _digest(old)])
            changed.choose(holder, token)
            changed.save(folder)
            self.retired = changed.retired
            self.choose(holder, token)

    def keep_to(self, members: Iterable[str]) -> None:
        """Drops other members' tokens, and makes one for each of these that has none."""
        self.members = {member: self.members.get(member) or new_token() for member in members}

    def take(self, supplied: Mapping[str, str]) -> None:
        """Puts supplied tokens, by holder, in place of those that it has."""
        for holder, token in supplied.items():
            variable = SUPPLYING + holder.upper()
            if holder not in self.tokens:
                cause = "names no external member, so it is not used unless that one is added"
                logs.log("warning", "", f"{variable} {cause}")
            elif self.may_supply(holder, token):
                self.give(holder, token)

    def may_supply(self, holder: str, token: str) -> bool:
        """Checks a variable's token, and warns of one that a command has superseded."""
        variable = SUPPLYING + holder.upper()
        if _digest(token) in self.retired:
            logs.log("warning", "", f"{variable} has been rotated, so it is not used")
        elif holder in self.chosen and token != self.tokens.get(holder):
            cause = "a command has set that token; replace it with `vnclear token rotate`"
            logs.log("warning", "", f"{variable} is not used, since {cause}")
        else:
            self.check_token(holder, token, variable)
            return True
        return False

    def save(self, folder: Path) -> None:
        write_private(folder / TOKENS, json.dumps(vars(self), indent=2) + "\n")


def supplied_tokens(variables: Mapping[str, str]) -> dict[str, str]:
    """Returns by holder the tokens that environment variables supply. An empty one is unset."""
    named = {SUPPLYING + holder.upper(): holder for holder in (OPERATOR, CLOCK)}
    return {
        named.get(name, name.removeprefix(SUPPLYING)): token.strip()
        for name, token in variables.items()
        if name.startswith(SUPPLYING) and token.strip()
    }


def load_access(folder: Path) -> Access:
    """Returns the folder's tokens and ports, or new tokens if it has none."""
    path = folder / TOKENS
    try:
        return msgspec.json.decode(path.read_bytes(), type=Access) if path.exists() else Access()
    except (OSError, msgspec.DecodeError):
        raise input_error("cannot be read; delete it to get new tokens", path) from None
