"""Press Ctrl-C at random moments of `bifur basins`, and see how soon and how cleanly it stops.

python benchmarks/interrupts.py [COUNT] [SEED]; it needs POSIX signals.
"""

import collections
import random
import signal
import subprocess
import sys
import tempfile
import time

ARGUMENTS = "basins crowley-martin --set lambda=0.5 --samples 60000"
# A run that has not ended so long after the signal hangs.
PATIENCE_SECONDS = 20


def run(folder: str, wait: float | None) -> tuple[str, float]:
    """What happened, and the seconds that it took after the signal, or without one in all."""
    command = [sys.executable, "-m", "bifur", *ARGUMENTS.split()]
    with subprocess.Popen(
        command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:  # fmt: skip
        if wait is not None:
            time.sleep(wait)
            if process.poll() is not None:
                return "ended before the signal", 0
            process.send_signal(signal.SIGINT)
        start = time.monotonic()
        try:
            errors = process.communicate(timeout=None if wait is None else PATIENCE_SECONDS)[1]
        except subprocess.TimeoutExpired:
            process.kill()
            return "hung", PATIENCE_SECONDS
    if "Traceback" in errors:
        print(f"At {wait:.2f} s: {errors[-1500:]}")
    outcome = f"exit status {process.returncode}{', traceback' if 'Traceback' in errors else ''}"
    return outcome, time.monotonic() - start


def main(count: int = 100, seed: int = 0) -> None:
    draw, delays = random.Random(seed), collections.defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        whole = min(run(folder, None)[1] for _ in range(2))  # the first fills Matplotlib's cache
        for _ in range(count):
            outcome, seconds = run(folder, draw.uniform(0, whole))
            delays[outcome].append(seconds)
    print(f"A whole run takes {whole:.1f} s.")
    for outcome, seconds in delays.items():
        print(f"{len(seconds):4} {outcome}, within {max(seconds):.2f} s")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
