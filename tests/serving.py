"""A real `bifur serve` on loopback, in a process of its own."""

import os
import re
import signal
import subprocess
import sys
import time

import httpx
import psutil

IS_WINDOWS = sys.platform == "win32"
FOLD = {"equations": {"x": "p - c - x^2"}, "parameters": {"p": 1, "c": 0.25}}
# Minutes of chaos, with no report of progress on the way.
ENDLESS = {
    "kind": "simulation",
    "model": "lorenz",
    "start": [{"x": 1, "y": 1, "z": 1}] * 100,
    "until": 1e7,
    "points": 2,
}


def fold_job(c=0.25, **changes):
    """Its saddle-node is at p = c."""
    job = {"kind": "diagram", "model": FOLD, "parameter": "p", "range": [-1, 2], "set": {"c": c}}
    return job | changes


class Server:
    def __init__(self, folder, *options, **environment):
        self.environment = environment
        self.folder, self.options = folder, [str(option) for option in options]
        self.port = 0
        self.start()

    def start(self):
        self.log = self.folder / f"log-{time.monotonic_ns()}.txt"
        command = [sys.executable, "-m", "bifur", "serve", "--port", str(self.port), *self.options]
        environment = {k: v for k, v in os.environ.items() if k != "BIFUR_TOKEN"} | self.environment
        group = subprocess.CREATE_NEW_PROCESS_GROUP if IS_WINDOWS else 0  # or we get its stop too
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                command, cwd=self.folder, stderr=log, env=environment, creationflags=group
            )
        while not (found := re.search(r"http://\S+:(\d+)", self.log.read_text())):
            assert self.process.poll() is None, self.log.read_text()
            time.sleep(0.05)
        self.port, self.url = int(found[1]), found[0]
        self.client = httpx.Client(base_url=f"{self.url}/v1", timeout=200, trust_env=False)

    def workers(self):
        """On Windows, a virtual environment's Python is a launcher with a child of its own."""
        family = psutil.Process(self.process.pid).children(recursive=True)
        return [process for process in family if "bifur.service.workers.main" in process.cmdline()]

    def submit(self, job):
        answer = self.client.post("jobs", json=job)
        assert answer.status_code == 202, answer.text
        return answer.json()["id"]

    def reached(self, job, *statuses):
        for _ in range(4000):
            if (record := self.client.get(f"jobs/{job}").json())["status"] in statuses:
                return record
            time.sleep(0.05)
        raise AssertionError(record)

    def ended(self, job):
        return self.reached(job, "done", "failed", "cancelled")

    def run(self, job):
        return self.ended(self.submit(job))

    def stop(self):
        """As an operator asks it to. On Windows, `terminate` would give it no time."""
        self.process.send_signal(signal.CTRL_BREAK_EVENT if IS_WINDOWS else signal.SIGTERM)
        self.process.wait(60)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.close()
        self.stop()
        assert "Traceback" not in self.log.read_text(), self.log.read_text()
