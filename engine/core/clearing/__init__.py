"""What follows trading: settling, marking futures, and annulling trades."""
