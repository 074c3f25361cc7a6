"""The parts of `lists` and `instruments`, which read the administrator's lists."""
