"""The board in the trading hall (SPIMEX 15.3, SPB 15.5)."""
