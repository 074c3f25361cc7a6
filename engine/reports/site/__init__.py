"""The exchange's public website (SPIMEX 15.3; SPB 15.5, 15.6, 17.3; SPVB 6(6))."""
