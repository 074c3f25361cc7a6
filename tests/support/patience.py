"""The workstation's time limits, which a stall of the machine must not trip in a test of something else."""

from engine.client import dialer
from workstation.session import Session
from workstation.shell import toasts

HOUR = 3600
UNKNOWN_AFTER, TOAST_LIFE = (Session, "unknown_after_ms"), (toasts, "SHOWN_MS")
SILENCE, HANDSHAKE = (dialer, "SILENCE_SECONDS"), (dialer, "HANDSHAKE_SECONDS")
_LONG = {UNKNOWN_AFTER: HOUR * 1000, TOAST_LIFE: HOUR * 1000, SILENCE: HOUR, HANDSHAKE: HOUR}
_SHIPPED = {limit: getattr(*limit) for limit in _LONG}


def lengthen_limits():
    for limit, value in _LONG.items():
        setattr(*limit, value)


def restore_limits(*limits):
    """Those that a test is about, or else all."""
    for limit in limits or _SHIPPED:
        setattr(*limit, _SHIPPED[limit])
