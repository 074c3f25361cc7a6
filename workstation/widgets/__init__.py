"""Widgets and panels that more than one role uses."""
