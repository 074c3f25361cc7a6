"""What is on disk: the journal, its snapshots, the registers made from it, and secrets kept apart."""
