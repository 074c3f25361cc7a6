"""Hashing of passwords and code words. It is slow on purpose, so it runs off the matching thread."""

import unicodedata
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from engine.common.keyboard import other_layout
from engine.protocol.refusals import Reason, Refused
from engine.store.store import SecretKind

LEAST_LENGTH: dict[SecretKind, int] = {"password": 8, "code_word": 4, "fix": 16}

# Argon2id with 19 MiB and two passes, the least that OWASP advises: a whole floor signs in at the opening.
_hasher = PasswordHasher(time_cost=2, memory_cost=19 * 1024, parallelism=1)


def _canonical(kind: SecretKind, secret: str) -> str:
    text = unicodedata.normalize("NFC", secret)
    # A code word is spoken, so how the operator types it must not matter.
    return "".join(text.casefold().replace("ё", "е").split()) if kind == "code_word" else text


def check_strength(kind: SecretKind, secret: str) -> None:
    if len(_canonical(kind, secret)) < LEAST_LENGTH[kind]:
        raise Refused(Reason.WEAK_SECRET, least=LEAST_LENGTH[kind])


def hash_secret(kind: SecretKind, secret: str) -> str:
    return _hasher.hash(_canonical(kind, secret))


def matches(kind: SecretKind, stored: str | None, secret: str) -> bool:
    """Takes as long when nothing is stored, so that timing does not tell which users exist."""
    typed = (secret, other_layout(secret)) if kind == "code_word" else (secret,)
    return any(_verify(kind, stored, each) for each in typed)


def _verify(kind: SecretKind, stored: str | None, secret: str) -> bool:
    try:
        return _hasher.verify(stored or _decoy(), _canonical(kind, secret)) and bool(stored)
    except VerificationError:
        return False


@cache
def _decoy() -> str:
    return _hasher.hash("")
