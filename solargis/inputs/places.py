"""Where on Earth some coordinates lie, in words, and whether their CRS is meant for that place."""

import re
from functools import cache, lru_cache
from importlib.resources import files

import numpy as np
from affine import Affine
from pyproj import CRS

from solargis._core.arrays import Floats
from solargis._core.grid import GEOD, Grid, parse_crs
from solargis.sky.pvlib_parts import DATA

Box = tuple[float, float, float, float]  # west, south, east and north, in degrees

# How far outside its area a CRS may be used without a word. A file's own CRS is seldom wrong, and projects
# do stretch one over the next zone; a CRS given by hand is often a guess.
_NEAR_KM = {"given": 150, "own": 700}
# Single UTM zones in which countries publish all of their data.
_NATIONWIDE: dict[str, list[Box]] = {
    "30N": [(-9.4, 35.2, 4.4, 43.8)],  # Spain
    "32N": [(5.8, 47.2, 15.3, 57.8), (6.6, 35.4, 18.6, 47.1)],  # Germany with Denmark; Italy
    "33N": [(4.4, 57.9, 31.2, 71.2), (6.6, 35.4, 18.6, 47.1)],  # Norway; Italy
}
_PREFIXED = {"31N": "EPSG:5649", "32N": "EPSG:4647", "33N": "EPSG:5650"}  # ETRS89, zone before the easting
_WINDS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


def place(lon: float, lat: float) -> str:
    """Return a point's coordinates, and its way from the nearest city of the time zone database."""
    lon = (lon + 180) % 360 - 180
    names, lons, lats = _cities()
    azimuths, _, metres = GEOD.inv(lons, lats, np.full_like(lons, lon), np.full_like(lats, lat))
    nearest = int(np.argmin(metres))
    km, wind = metres[nearest] / 1000, _WINDS[round(azimuths[nearest] / 45) % 8]
    way = "near" if km < 10 else f"{round(km, -1):,.0f} km {wind} of"
    sea = "at sea or on an islet, " if np.isnan(regional_heights(lon, lat, 2)).all() else ""
    return (
        f"{abs(lat):.2f}° {'NS'[int(lat < 0)]}, {abs(lon):.2f}° {'EW'[int(lon < 0)]} "
        f"({sea}{way} {names[nearest]})"
    )


def regional_heights(lon: float, lat: float, margin: int = 0) -> Floats:
    """Return pvlib's 5' altitude cell at a point, and `margin` cells around it; NaN is sea. [m]"""
    import h5py

    row, col = min(int((90 - lat) * 12), 2159), int((lon + 180) * 12) % 4320
    with h5py.File(DATA / "Altitude.h5", "r") as file:
        codes = file["Altitude"][tuple(slice(max(at - margin, 0), at + margin + 1) for at in (row, col))]
    return np.where(codes == 255, np.nan, codes * 28.0 - 450)


def km_outside(crs: str, x: float, y: float) -> float:
    """Return how far a point lies outside its CRS's area of use: 0 if it has none, infinite off the Earth."""
    lon, lat = _lonlat(crs, x, y)
    if not (np.isfinite(lon) and abs(lat) <= 90):
        return np.inf
    for west, south, east, north in _NATIONWIDE.get(_use(crs)[0].utm_zone or "", []):
        if west <= lon <= east and south <= lat <= north:
            return 0.0
    distances = []
    for west, south, east, north in _use(crs)[1]:
        width = (east - west) % 360 or 360
        past = (lon - west - width / 2 + 180) % 360 - 180
        edge = west + width / 2 + np.clip(past, -width / 2, width / 2)
        distances.append(GEOD.inv(lon, lat, edge, np.clip(lat, south, north))[2] / 1000)
    return min(distances, default=0.0)


def misplaced(crs: str, x: float, y: float, *, given: bool) -> str:
    """Say, in words that follow a file's name, why a point does not belong in its CRS; or nothing.

    `given` tells that the CRS came from an option, and not from the file.
    """
    km = km_outside(crs, x, y)
    if km <= _NEAR_KM["given" if given else "own"]:
        return ""
    name, zone = parse_crs(crs).name, _use(crs)[0].utm_zone
    if zone and x // 1e6 == int(zone[:-1]):
        return (
            f"has eastings such as {x:.0f}, which start with the zone prefix {zone[:-1]}, and {name} has no "
            f"such prefix.{f' With it, the CRS is {_PREFIXED[zone]}.' if zone in _PREFIXED else ''}"
        )
    hint = " Its x and y may be swapped." if _use(crs)[1] and km_outside(crs, y, x) == 0 else ""
    if np.isinf(km):
        return f"has coordinates ({x:.10g}, {y:.10g}) outside the domain of {name}.{hint}"
    where = place(*_lonlat(crs, x, y))
    return f"would lie at {where}, {round(km, -1):,.0f} km outside the area of {name}.{hint}"


def _lonlat(crs: str, x: float, y: float) -> tuple[float, float]:
    lon, lat = Grid(1, 1, Affine(1, 0, x, 0, -1, y), crs).lonlat(0, 0)
    return float(lon), float(lat)


@lru_cache(maxsize=256)
def _use(text: str) -> tuple[CRS, list[Box]]:
    """Return the registered CRS behind a text, since files seldom carry the area, and where it is used."""
    crs = parse_crs(text).to_2d()
    crs = crs.source_crs if crs.is_bound and crs.source_crs else crs
    named = crs.name.lower() not in ("unknown", "unnamed")
    if named and not crs.area_of_use and (code := crs.to_authority()):
        crs = CRS.from_authority(*code)
    if not crs.area_of_use:
        if not crs.utm_zone:
            return crs, []
        west = int(crs.utm_zone[:-1]) * 6.0 - 186
        boxes: list[Box] = [(west, -80, west + 6, 84)]
    else:
        boxes = [crs.area_of_use.bounds]
        west, south, east, north = boxes[0]
        if crs.utm_zone and 0 in (south, north):  # Landsat and others carry a zone across the equator
            boxes.append((west, -north, east, -south))
    return crs, boxes


@cache
def _cities() -> tuple[list[str], Floats, Floats]:
    def rows(name: str) -> list[list[str]]:
        lines = (files("tzdata") / "zoneinfo" / name).read_text(encoding="utf-8").splitlines()
        return [line.split("\t") for line in lines if not line.startswith("#")]

    countries, names, points = {row[0]: row[1] for row in rows("iso3166.tab")}, [], []
    for country, point, zone, *_ in rows("zone.tab"):
        found = re.match(r"([+-]\d\d)(\d\d)\d*([+-]\d\d\d)(\d\d)", point)  # ISO 6709
        assert found
        points.append([float(found[i]) + float(found[i][0] + found[i + 1]) / 60 for i in (3, 1)])
        names.append(", ".join(dict.fromkeys([zone.split("/")[-1].replace("_", " "), countries[country]])))
    lons, lats = np.array(points).T
    return names, lons, lats
