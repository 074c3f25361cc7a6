"""The bundle's entry. With no arguments, as on a double click, it opens the workstation."""

import sys

from engine.cli import main

sys.argv[1:] = sys.argv[1:] or ["terminal"]
main()
