"""Making a second factor, or a credential for FIX. The client does, so that no answer holds a secret."""

import secrets

import pyotp

from engine.protocol.second_factor import RECOVERY_CODE_LENGTH, RECOVERY_CODES, NewFactor

# Without those that are misread on paper.
_RECOVERY_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"


def make_factor() -> NewFactor:
    def group() -> str:
        return "".join(secrets.choice(_RECOVERY_LETTERS) for _ in range(4))

    codes = ("-".join(group() for _ in range(RECOVERY_CODE_LENGTH // 4)) for _ in range(RECOVERY_CODES))
    return NewFactor(pyotp.random_base32(), tuple(codes))


def make_fix_credential() -> str:
    """99 random bits."""
    return "".join(secrets.choice(_RECOVERY_LETTERS) for _ in range(20))


def qr_text(factor: NewFactor, exchange: str, user: str) -> str:
    """An app would take a colon for the end of the exchange's name."""
    issuer = exchange.replace(":", " ")[:32].strip() or "Birzha"
    return pyotp.TOTP(factor.secret, name=user, issuer=issuer).provisioning_uri()
