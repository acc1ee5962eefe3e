"""GeoJSON."""

from dataclasses import replace
from typing import Any

from routeproof.instances.documents import Document, typed
from routeproof.instances.kinds import Problem
from routeproof.instances.limits import require_size
from routeproof.instances.maps.attributes import sheet_of
from routeproof.instances.maps.features import read_features
from routeproof.instances.reading import Reading

_BARE = ("LineString", "MultiLineString", "GeometryCollection")


def is_geojson(document: Document) -> bool:
    return document.get("type") in ("FeatureCollection", "Feature", *_BARE)


def read_geojson(document: Document, reading: Reading) -> Problem:
    single = {"geometry": document} if document["type"] in _BARE else document
    features = typed(document, "features", list) if document["type"] == "FeatureCollection" else [single]
    require_size(len(features), "features")
    sheet = sheet_of([(f"feature {n}", _part(feature, "properties"), feature) for n, feature in enumerate(features, 1)])
    system = _part(_part(document, "crs"), "properties").get("name")
    return read_features(replace(sheet, crs=str(system or "CRS84")), reading)


def _part(document: object, key: str) -> dict[str, Any]:
    value = document.get(key) if isinstance(document, dict) else None
    return value if isinstance(value, dict) else {}
