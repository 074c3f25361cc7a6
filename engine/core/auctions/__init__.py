"""Call auctions, and auctions with one initiator."""
