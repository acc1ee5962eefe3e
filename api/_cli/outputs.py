"""The files that a command is to write."""

import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from routeproof._output import files
from routeproof.engine.result import Result
from routeproof.instances.errors import InputError
from routeproof.instances.files import StrPath, require_writable


class Outputs(NamedTuple):
    """Those of `--output`, `--directions` and `--write-back`."""

    exports: Sequence[Path] = ()
    directions: Path | None = None
    write_back: Path | None = None

    @property
    def paths(self) -> list[Path]:
        return [*self.exports, *filter(None, (self.directions, self.write_back))]

    def or_else(self, other: "Outputs") -> "Outputs":
        return Outputs(
            self.exports or other.exports, self.directions or other.directions, self.write_back or other.write_back
        )

    def check(self, inputs: Sequence[StrPath | None]) -> None:
        """Refuse before solving an output that cannot be written, or that would replace an input or another."""
        resolved = [path.resolve() for path in self.paths]
        for path, what in ((self.directions, "the directions"), (self.write_back, "the rows")):
            if path is not None and resolved.count(path.resolve()) > 1:
                raise InputError(f"{path}: {what} would replace another output")
        for output in self.paths:
            require_writable(output)
            if output.is_file() and any(path and Path(path).is_file() and output.samefile(path) for path in inputs):
                raise InputError(f"{output}: the output would replace an input file")

    def require_fit(self, problem: Any) -> None:
        """Refuse a format that cannot hold the plans of a problem."""
        for path in self.exports:
            files.require_exportable(problem, path)
        if self.directions is not None:
            files.require_directions(problem, self.directions)
        if self.write_back is not None:
            files.require_write_back(problem, self.write_back)

    def write(self, problem: Any, result: Result[Any]) -> None:
        """All that can be written are. The result itself comes first, since pictures take their time."""
        failures = []
        for path, write in sorted(self.writers(), key=lambda pair: files.needs_plan(pair[0])):
            if result.solution is None and (path.is_file() or files.needs_plan(path)):
                print(f"There is no plan, so {path} was left as it is.", file=sys.stderr)
                continue
            try:
                write(problem, result, path) if files.needs_plan(path) else result.write(path)
            except InputError as error:
                failures.append(str(error))
        if failures:
            raise InputError("; ".join(failures))

    def writers(self) -> Iterator[tuple[Path, Callable[[Any, Any, Path], None]]]:
        yield from ((path, files.export) for path in self.exports)
        others = (self.directions, files.write_directions), (self.write_back, files.write_back)
        yield from ((path, write) for path, write in others if path is not None)
