"""What the exchange announces ahead: changes to specifications, and to the calendar."""
