"""Delivery of goods: contracts, their schedules and waybills."""
