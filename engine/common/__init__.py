"""Small tools that the engine, its client and the workstation share. They know nothing of trading."""
