"""`python -m engine` is the `birzha` command."""

from engine.cli import main

main()
