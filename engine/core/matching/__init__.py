"""Planning and making trades, and taking orders off the market."""
