"""The Makler's surveillance, cases, and replay of the past."""
