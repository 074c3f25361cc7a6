"""Market data and the list of securities."""
