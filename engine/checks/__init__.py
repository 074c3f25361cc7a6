"""The rules that a client can run too: admission, bidding, limits and allocation."""
