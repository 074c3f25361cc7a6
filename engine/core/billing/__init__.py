"""Money due to the exchange: fees, bills, fines, and their papers."""
