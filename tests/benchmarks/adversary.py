"""The leagues of the tests for a million commands, half of them with prices that jump.

Run from the checkout: python -m tests.benchmarks.adversary [COMMANDS]
"""

import sys
from collections import Counter

from tests.support.leagues import League

EACH_SEED = 5_000


def main(commands=1_000_000):
    seen, played, seed = Counter(), 0, 0
    while played < int(commands):
        league = League(seed, jumps=seed % 2 == 1)
        try:
            seen += league.play(EACH_SEED).seen
        except Exception:
            print(f"Seed {seed} fails at command {league.commands}", file=sys.stderr)
            raise
        played, seed = played + league.commands, seed + 1
    print(f"{played:,} commands over {seed} seeds, with no finding. Records seen:")
    print(", ".join(f"{kind} {count:,}" for kind, count in sorted(seen.items())))


if __name__ == "__main__":
    main(*sys.argv[1:])
