"""Setting up: instruments, members, users, limits, suspensions and cases."""
