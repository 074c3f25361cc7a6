"""Charts. pyqtgraph is slow to import, so only `panels` is loaded with the window."""
