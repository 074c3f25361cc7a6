"""The exchange's documents, made from the registers."""
