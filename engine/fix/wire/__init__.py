"""FIX itself: frames, fields and the session layer. It knows nothing of the exchange."""
