"""Data behind the screen: table models, the tape, bars and positions."""
