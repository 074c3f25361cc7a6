"""`python run.py bench [all]`: the engine beside its baselines, in one run. The last line is JSON.

Plain, it takes each figure over the wire once. `all` takes the median of three, and adds the long runs.
It exits 0 whether or not a target is met, and says which were.
"""

import itertools
import json
import statistics
import sys
from pathlib import Path

from tests.benchmarks import crowd, endurance, fix, matching, mixed, mixed_wire, stalls, wire
from tests.benchmarks.flows import real_flow, seeded_flow

IN_PROCESS, OVER_THE_WIRE, ONE_AT_A_TIME = 100_000, 200_000, 50_000
# The least and the most that each may be.
TARGETS = {
    "mixed_core_vs_peer": (0.4, None),
    "book_vs_peer": (4, None),
    "core_vs_peer": (0.6, None),
    "throughput_vs_echo": (0.18, None),
    "latency_vs_floor": (None, 1.8),
    "scale_10x": (None, 1.3),
    "mixed_scale_10x": (None, 1.3),
    "crowd_p99_ms": (None, 10),
    "longest_stall_seconds": (None, 1),
    "restart_seconds": (None, 10),
    "memory_growth": (None, 1.05),
    "fix_ack_vs_client": (None, 2),
    "fix_tls_vs_client": (None, 2),
    "fix_orders_a_second": (3000, None),
    "fix_memory_growth": (None, 1.05),
}


def say(line):
    print(line, flush=True)


def in_process(moves):
    peer, book, core = matching.rates(moves)
    say(f"  a second: lightmatchingengine {peer:,.0f}; our book {book:,.0f}; our whole core {core:,.0f}")
    return {"book_vs_peer": book / peer, "core_vs_peer": core / peer}


def over_the_wire(moves, times):
    """Each round takes the floors just before our own figures, since a machine's speed drifts."""
    rounds = [
        (*wire.echo(), wire.commit(), wire.throughput(moves), *wire.latency(moves[:ONE_AT_A_TIME]))
        for _ in range(times)
    ]
    echoes, trip, commit, commands, client, bare = map(statistics.median, zip(*rounds, strict=True))
    say(f"  a second: echo {echoes:,.0f}; acknowledged commands {commands:,.0f}")
    say(f"  µs: echo {trip * 1e6:.0f}; commit {commit * 1e6:.0f}; one order {client * 1e6:.0f}")
    say(f"  µs: one order from a bare socket, without the Python client's thread, {bare * 1e6:.0f}")
    return {
        "throughput_vs_echo": commands / echoes,
        "latency_vs_floor": client / (trip + commit),
        "bare_latency_vs_floor": bare / (trip + commit),
    }


def mixed_market():
    rehearsal = mixed.rehearse(mixed.COMMANDS)
    figures = {"mixed_core_vs_peer": mixed.core_vs_peer(rehearsal, say)}
    echoes, _ = wire.echo()
    say(f"  a second: echo {echoes:,.0f}")
    figures["mixed_throughput_vs_echo"] = mixed_wire.throughput(rehearsal, say) / echoes
    return figures | {"mixed_scale_10x": mixed.scale_10x()}


def at_length():
    say("200 desks following 5,000 commands a second")
    median, p99, updates = crowd.crowd()
    say(f"  ms to acknowledge: median {median * 1000:.1f}; p99 {p99 * 1000:.1f}")
    say(f"  updates that each desk read in a second: {updates:.1f}")
    figures = {"crowd_p99_ms": p99 * 1000, "restart_seconds": endurance.restart()}
    if sys.platform == "linux":
        sizes = endurance.memory_by_day()
        say(f"The engine's MB, day by day: {', '.join(f'{size:.0f}' for size in sizes)}")
        half = len(sizes) // 2
        figures["memory_growth"] = max(sizes[half:]) / max(sizes[:half])
    return figures


def processor_ticks():
    """By their use, the stolen ones last."""
    stat = Path("/proc/stat")
    return [int(word) for word in stat.read_text().split()[1:9]] if stat.exists() else [0]


def verdict(key, value):
    least, most = TARGETS[key]
    met = value >= least if least else value <= most
    return f"{key:22}{value:9.3f}   {f'>= {least}' if least else f'<= {most}':9}{'met' if met else 'MISSED'}"


def main(arguments):
    if arguments not in ([], ["all"]):
        return "usage: python run.py bench [all]"
    moves, real_day = list(itertools.islice(seeded_flow(), OVER_THE_WIRE)), None
    before, times = processor_ticks(), 3 if arguments else 1
    say("The seeded flow")
    figures = (
        in_process(moves[:IN_PROCESS]) | over_the_wire(moves, times) | {"scale_10x": matching.scale_10x()}
    )
    say("The mixed market")
    figures |= mixed_market()
    say("Stalls")
    figures |= stalls.figures(say)
    say("The FIX gateway")
    figures |= fix.figures(say)
    if real := real_flow():
        say(f"The Moscow Exchange day, {len(real):,} commands")
        real_day = in_process(real) | over_the_wire(real, times)
    else:
        say("The Moscow Exchange day is not in ../shared/data, and is left out")
    if arguments:
        figures |= at_length()
    if stolen := (ticks := [b - a for a, b in zip(before, processor_ticks(), strict=True)])[-1]:
        say(f"The host took {stolen / sum(ticks):.1%} of this virtual machine's time; past 2%, expect noise")
    for title, each in (("Seeded", figures), ("Real day", real_day or {})):
        for key in TARGETS:
            if key in each:
                say(f"{title:10}{verdict(key, each[key])}")
    say(json.dumps(rounded(figures) | {"real_day": real_day and rounded(real_day)}))
    return 0


def rounded(figures):
    return {key: round(value, 3) for key, value in figures.items()}


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
