"""The delivery controller's confirmations, and paying for what they say has left."""
