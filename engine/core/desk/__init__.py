"""What the exchange's staff add to an order: callers, the tray, four eyes, telephonograms, and their log."""
