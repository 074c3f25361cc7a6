"""Users' files, read into commands. See docs/files.md."""
