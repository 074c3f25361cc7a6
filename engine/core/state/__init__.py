"""The tables and books, which change only by records, and the checks of them that every command makes."""

from engine.core.state.fold import State, Terms
from engine.core.state.tables import find

__all__ = ["State", "Terms", "find"]
