"""From bytes to lines and words, and the units that words state."""
