"""`python -m routeproof` is the `routeproof` command."""

from routeproof._cli import main

if __name__ == "__main__":
    main()
