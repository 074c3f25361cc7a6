"""What reading a file costs: each form at two sizes, and the files made to exhaust a reader.

Run `python -m tests.benchmarks.files`, on Linux. Each is read in a new process, so its peak is its own.
"""

import re
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from time import process_time

from engine.imports.errors import Unreadable
from engine.imports.tables import Column, parse_table

SIZES = 2_000, 20_000
BOMB_MEGABYTES = 2000
HEADINGS = "a", "side", "price", "quantity", "client", "comment"


def peak_megabytes():
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def cost(path):
    """CPU seconds, the megabytes by which the process grew, and the rows or the refusal."""
    content, before, started = path.read_bytes(), peak_megabytes(), process_time()
    try:
        outcome = f"{len(parse_table(content, [Column(name) for name in HEADINGS]).rows)} rows"
    except Unreadable as refusal:
        outcome = str(refusal)
    return process_time() - started, peak_megabytes() - before, outcome


def files():
    # Imported here, so that the measured processes do not carry the writers.
    from tests.support import bombs, office

    for size in SIZES:
        orders = (
            [f"T{n % 50}", "Покупка", 5000 + n / 100, n % 90 + 1, f"Клиент {n % 700}", f"№ {n}"]
            for n in range(size)
        )
        rows = [HEADINGS, *orders]
        yield f"text, {size}", "\n".join(";".join(map(str, row)) for row in rows).encode("cp1251")
        for form in ("xlsx", "xls", "ods", "html", "xml2003"):
            yield f"{form}, {size}", office.FORMS[form](office.Page(rows))
    for name, (make, _) in bombs.refused(BOMB_MEGABYTES).items():
        yield name, make()
    for name, make in bombs.HARMLESS.items():
        yield name, make()


def main():
    pool = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
    with tempfile.TemporaryDirectory() as folder, pool:
        path = Path(folder) / "file"
        for name, content in files():
            path.write_bytes(content)
            seconds, megabytes, outcome = pool.submit(cost, path).result()
            print(
                f"{name:30} {len(content) / 1024:6.0f} KB {seconds:6.2f} s {megabytes:5.0f} MB  {outcome}",
                flush=True,
            )


if __name__ == "__main__":
    main()
