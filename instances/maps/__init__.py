"""Street maps: graphs and GeoJSON."""
