"""The parts of the one reader, `tables`: from a sheet's cells to headings and rows of data."""
