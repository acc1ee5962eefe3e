"""Street maps: layers of lines, OpenStreetMap, and graphs."""
