"""The one way of an order, in `orders.py`, and its withdrawal."""
