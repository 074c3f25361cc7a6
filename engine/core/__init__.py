"""The rules, as a deterministic state machine: commands and times in, records out."""
