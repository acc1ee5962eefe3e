"""Street routing on a mixed multigraph."""
