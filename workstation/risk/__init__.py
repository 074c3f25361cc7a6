"""The Makler's risk panel: owners, defaults, debts, the fund, and the stress test."""
