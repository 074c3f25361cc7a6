"""The frame of every window: docks, layouts, menus, status, notices, the lock and signing in."""
