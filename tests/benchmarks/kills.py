"""SIGKILL at seeded moments under load, then every acknowledged order is looked for in the register.

Run from the checkout: python -m tests.benchmarks.kills [COUNT]
"""

import random
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from tests.support.live import LiveEngine, build_exchange
from tests.support.load import Load


def main(kills=200):
    chance = random.Random(1)
    with tempfile.TemporaryDirectory() as folder:
        build_exchange(Path(folder))
        with closing(LiveEngine(Path(folder))) as engine, Load(engine.connection) as load:
            for _ in range(kills):
                load.go_on(chance.randint(1, 100))
                engine.kill()
                engine.start()
            print(f"{kills} kills: {load.check(Path(folder)):,} orders acknowledged, none lost or doubled")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
