"""Small layers, and measures of them by Shapely and pyproj alone."""

import pytest

gpd = pytest.importorskip("geopandas")
pyproj = pytest.importorskip("pyproj")
shapely = pytest.importorskip("shapely")

UTM, EAST, NORTH = "EPSG:32632", 500_000, 5_000_000
GEOD = pyproj.Geod(ellps="WGS84")


def layer(*shapes, **columns):
    """Return WKT shapes, given in metres from a place in Italy, as a GeoDataFrame."""
    moved = gpd.GeoSeries.from_wkt(shapes, crs=UTM).translate(EAST, NORTH)
    return gpd.GeoDataFrame(columns, geometry=moved)


def block():
    """A street with two side streets, which a fourth joins at their far ends."""
    return layer(
        "LINESTRING (0 0, 100 0, 300 0, 400 0)",
        "LINESTRING (100 0, 100 50)",
        "LINESTRING (300 50, 300 0)",
        "LINESTRING (100 50, 200 125, 300 50)",
        street=["High", "West", "East", "Bow"],
        price=[800, 50, 50, 2500],
    )


def sites():
    return layer("POINT (40 -10)", "POINT (310 30)", name=["School", "Mill"], level=[2, 1])
