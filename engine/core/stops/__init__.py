"""Stop and standing orders: taking them, hearing the trades that fire them, and sending their orders."""
