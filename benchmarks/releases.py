"""Earlier commits of the project as solvers, which are named METHOD@COMMIT."""

import os
import subprocess
import sys
from pathlib import Path

_ROOT = Path(__file__).resolve().parent.parent


def install_release(solver: str) -> None:
    """Build the commit of a solver, if it names one, beside the logs. It uses the dependencies at hand."""
    if (folder := _folder(solver)) is not None and not folder.exists():
        source = f"git+{_ROOT.as_uri()}@{folder.name}"
        subprocess.run(
            [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", folder, source], check=True
        )


def environment_for(solver: str) -> dict[str, str]:
    """In which `import routeproof` gives the solver's commit."""
    folder = _folder(solver)
    return dict(os.environ) | ({} if folder is None else {"PYTHONPATH": str(folder)})


def _folder(solver: str) -> Path | None:
    commit = solver.partition("@")[2]
    return _ROOT / "benchmarks" / "runs" / "releases" / commit if commit else None
