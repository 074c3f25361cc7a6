"""The window of a trader, and of an observer."""
