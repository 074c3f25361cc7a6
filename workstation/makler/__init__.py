"""The console of the Makler, who runs the trading day."""
