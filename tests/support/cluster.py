"""A real Dask scheduler and workers, each a process of its own, on the loopback address."""

import json
import subprocess
import sys
import time

from distributed import Client

_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


class Cluster:
    def __init__(self, folder, workers):
        self._folder, self._processes, file = folder, [], folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        self.workers = [self.add_worker() for _ in range(workers)]
        self.client = Client(self.address, set_as_default=False)
        self.client.wait_for_workers(workers)

    def add_worker(self):
        return self._start("worker", self.address, "--nthreads", "1", "--no-nanny", "--local-directory", self._folder)

    def close(self):
        self.client.close(timeout=2)
        for process in self._processes:
            process.kill()
            process.wait()

    def _start(self, kind, *arguments):
        command = [sys.executable, "-m", "dask", kind, *map(str, arguments), *_LOOPBACK]
        self._processes.append(subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=self._folder))
        return self._processes[-1]
