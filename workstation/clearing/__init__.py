"""Limits, obligations, positions and contracts, and the Makler's work for the clearing house."""
