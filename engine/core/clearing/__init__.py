"""What follows trading: settling, marking futures, annulling trades, and bills."""
