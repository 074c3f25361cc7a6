"""Auctions with one initiator: the list, the bidder's ticket and the initiator's book."""
