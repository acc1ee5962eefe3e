"""Running the `routeproof` command."""

import subprocess
import sys

COMMAND = [sys.executable, "-m", "routeproof"]


def routeproof(*arguments, **options):
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options)
    assert "Traceback" not in done.stderr
    return done


def python(code, **options):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=300, **options)
