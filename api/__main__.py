"""Where the `routeproof` command and `python -m routeproof` begin."""

import sys

_INTERRUPTED = 130  # as shells report an end by SIGINT


def main() -> None:
    """A Ctrl-C that comes before solving, while there is nothing to save, ends the command quietly."""
    try:
        from routeproof._cli import commands

        commands.main()
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except (ImportError, RuntimeError) as error:  # what an interrupted import may turn it into
        if not isinstance(error.__cause__ or error.__context__, KeyboardInterrupt):
            raise
        sys.exit(_INTERRUPTED)


if __name__ == "__main__":
    main()
