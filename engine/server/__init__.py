"""The engine process: its data folder, its socket, signing in, sequencing and fan-out."""
