"""Tables of streets, sites and rides, as people save them."""
