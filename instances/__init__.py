"""Problems, solutions, checkers, readers, writers and generators. Private: import from `routeproof`."""
