"""Logins for restricted records, from a file or the environment. Their text is never shown."""

import json
import os
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from mtinv.core.errors import MtinvError
from mtinv.formats.base.files import read_bytes
from mtinv.formats.base.text import read_text

FORMAT_VERSION = 1
_REMEDY = "Give user and password, or token, token_file or eida_token_file, under [CENTRE]."


@dataclass(frozen=True, repr=False)
class Login:
    """A user and password for digest authentication, a bearer token, or an EIDA token."""

    user: str = ""
    password: str = ""
    token: str = ""
    token_file: str = ""
    eida_token_file: str = ""
    _secrets: set[str] = field(default_factory=set, compare=False)

    def __bool__(self) -> bool:
        return bool(self.user or self.token or self.token_file or self.eida_token_file)

    def _secret(self, text: str) -> str:
        self._secrets.add(text)
        return text

    @property
    def bearer_token(self) -> str:
        """The token. A file is read each time, since its tokens last only hours."""
        text = read_text(Path(self.token_file).expanduser()) if self.token_file else self.token
        with suppress(ValueError, KeyError, TypeError):
            text = str(json.loads(text)["access_token"])  # as in ~/.eidajwt
        if not all("!" <= character <= "~" for character in text.strip()):
            raise MtinvError("the bearer token is not one word of plain text", "Fetch a new one.")
        return self._secret(text.strip())

    @property
    def eida_token(self) -> str:
        return self._secret(read_text(Path(self.eida_token_file).expanduser()))

    def exchanged(self, answer: str) -> tuple[str, str]:
        """The temporary user and password that a node gives for an EIDA token."""
        user, colon, password = answer.strip().partition(":")
        if not colon:
            raise MtinvError("the node gave no login for the EIDA token")
        return self._secret(user), self._secret(password)

    def without_secrets(self, text: str) -> str:
        """A server's text, which may quote what it was sent."""
        secrets = {self.user, self.password, *self._secrets}
        parts = {line.strip() for secret in secrets for line in secret.splitlines()}
        for part in sorted(filter(None, parts), key=len, reverse=True):
            text = text.replace(part, "***")
        return text


_KEYS = [one.name for one in fields(Login) if one.name[0] != "_"]


def _login(values: object, source: str) -> Login:
    if not isinstance(values, Mapping) or not all(
        key in _KEYS and isinstance(value, str) for key, value in values.items()
    ):
        raise MtinvError("has an unknown key, or a value that is no text", _REMEDY, source)
    kinds = sum(key in values for key in _KEYS if key != "password")
    if kinds > 1 or ("user" in values) != ("password" in values):
        raise MtinvError("does not give one whole login", _REMEDY, source)
    return Login(**values)


def environment_login() -> Login:
    """That of MTINV_FDSN_USER, MTINV_FDSN_PASSWORD, MTINV_FDSN_TOKEN and their kin."""
    values = {key: os.environ.get(f"MTINV_FDSN_{key.upper()}") for key in _KEYS}
    return _login({key: value for key, value in values.items() if value}, "MTINV_FDSN_*")


def without_logins() -> dict[str, str]:
    """The environment, as another program may see it."""
    return {key: value for key, value in os.environ.items() if not key.startswith("MTINV_FDSN_")}


def _toml(path: str) -> dict[str, Any]:
    """Read as it stands if it can be, since making its text plain could change a password."""
    text = read_text(path)
    with suppress(ValueError):
        return tomllib.loads(read_bytes(path).decode("utf-8-sig"))
    return tomllib.loads(text)


def read_logins(path: str | None) -> dict[str, Login]:
    """The logins of a TOML file, by default that of $MTINV_CREDENTIALS, by their centres' names."""
    if not (path := path or os.environ.get("MTINV_CREDENTIALS")):
        return {}
    try:
        table = _toml(path)
    except (ValueError, RecursionError):  # its message may quote a password
        raise MtinvError("is not TOML", _REMEDY, path) from None
    if str(table.pop("format_version", FORMAT_VERSION)) != str(FORMAT_VERSION):
        raise MtinvError("has a format version that this release lacks", "Upgrade mtinv.", path)
    return {name: _login(values, path) for name, values in table.items()}
