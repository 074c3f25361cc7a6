"""A .tri file that is read as it grows, and answered line by line."""
