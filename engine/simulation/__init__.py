"""Exchanges that play by themselves: the replay of a flow, and the demo with its robots."""
