"""The exchange: its rules, store, server and Python client."""
