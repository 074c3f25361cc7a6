"""Loading files: a preview of every row, then sending."""
