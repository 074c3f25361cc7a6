"""What the exchange's staff add to an order: callers, the tray, corrections, telephonograms, their log."""
