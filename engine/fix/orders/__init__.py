"""Orders into commands, and records into reports, each exactly once."""
