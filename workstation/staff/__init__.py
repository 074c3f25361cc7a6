"""Panels that the operator, the Makler and the administrator share."""
