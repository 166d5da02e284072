"""Time and memory of `check` on a large VCD, and what becomes of a folder of real dumps.

python -m benchmarks.waveforms [--megabytes 1000] [--dumps FOLDER]
"""

import argparse
import logging
import random
import resource
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import ltlkit

BUSES, BUSES_READ, CYCLES_A_ROUND = 200, 10, 500


def write_dump(path: Path, size: int) -> int:
    """Write a VCD in which half of the 32-bit buses change each cycle. Return its cycles."""
    rng = random.Random(0)
    changes = [
        "".join(f"b{rng.getrandbits(32):b} s{n}\n" for n in range(BUSES) if rng.random() < 0.5)
        for _ in range(CYCLES_A_ROUND)
    ]
    with path.open("w") as file:
        file.write("$timescale 1ns $end\n$scope module tb $end\n$var wire 1 ! clk $end\n")
        file.writelines(f"$var wire 32 s{n} bus{n} [31:0] $end\n" for n in range(BUSES))
        file.write("$upscope $end\n$enddefinitions $end\n#0\n0!\n")
        file.writelines(f"b0 s{n}\n" for n in range(BUSES))
        cycle = written = 0
        while written < size:
            cycle += 1
            now = changes[cycle % CYCLES_A_ROUND]
            written += file.write(f"#{10 * cycle}\n1!\n{now}#{10 * cycle + 5}\n0!\n")
    return cycle


def check_large_dump(megabytes: int) -> None:
    """Check ten signals, and print the time and the peak memory of the largest process."""
    spec = " & ".join(f"G(bus{n} >= 0)" for n in range(BUSES_READ))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.vcd")
        cycles = write_dump(path, megabytes * 10**6)
        start = time.perf_counter()
        command = [sys.executable, "-m", "ltlkit", "check", spec, str(path)]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        seconds = time.perf_counter() - start
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * unit
    print(f"{megabytes} MB, {cycles:,} cycles: {seconds:.1f} s, {peak / 1e6:.0f} MB")


def read_dumps(folder: Path) -> None:
    """Read each VCD under a folder, and print why any is refused."""
    logging.getLogger("ltlkit").setLevel(logging.ERROR)
    outcomes = Counter()
    for path in sorted(folder.rglob("*.vcd")):
        try:
            ltlkit.read_traces(path)
            outcomes["read"] += 1
        except ltlkit.InputError as error:
            print(error, flush=True)
            outcomes["refused"] += 1
    print(dict(outcomes))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=1000)
    parser.add_argument("--dumps", type=Path, help="read these instead")
    arguments = parser.parse_args()
    if arguments.dumps:
        read_dumps(arguments.dumps)
    else:
        check_large_dump(arguments.megabytes)
