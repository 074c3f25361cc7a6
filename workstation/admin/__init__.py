"""The window of the administrator, who sets the exchange up."""
