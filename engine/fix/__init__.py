"""The FIX 4.4 gateway: a client of the engine, in a process of its own."""
