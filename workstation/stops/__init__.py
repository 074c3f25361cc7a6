"""Stop and standing orders on the screen."""
