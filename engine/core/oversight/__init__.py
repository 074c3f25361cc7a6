"""Watching the trading: the criteria of surveillance, alerts, and market makers' obligations."""
