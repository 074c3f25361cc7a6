"""Keeping every account covered: valuations, margin calls, forfeits, debts, and who bears a loss."""
