"""Copernicus, GEDTM30, the canopy map, PVGIS and NASA POWER, played by one server on this computer.

    with Services(heights_from("sample_data/dem")) as services:
        run("corridor", "--route", "line.geojson", "--fetch", "--fetch-trees", "-o", "study")

While it runs, the environment names it as the mirror of every service, and sends no request through a
proxy, in this process or its children. `flags` and `keywords` name it too.
The weather is made up, unless `recorded` names the folder of real answers: their layout and their clouds are
then moved to the place that is asked for.
"""

import contextlib
import functools
import json
import os
import re
import socket
import threading
import time
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from unittest import mock
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd
import pvlib
import rasterio
import rasterio.shutil
from affine import Affine
from rasterio.io import MemoryFile
from scipy import ndimage
from virtual_tiff import VirtualTiff

OVER_THE_SEA = b'{"message":"Location over the sea. Please, select another location","status":400}'
WEB_PAGE = b"<!DOCTYPE html><html><body><h1>Sign in to the guest network</h1></body></html>"
NAMES = ("dem", "pvgis", "power", "ground", "canopy")
VOID = float(np.finfo(np.float32).max)  # GEDTM30's nodata
WORLD_M = 40075016.685578488  # the width of Web Mercator
_NO_SUCH_KEY = b'<?xml version="1.0" encoding="UTF-8"?>\n<Error><Code>NoSuchKey</Code></Error>'
_TILE = re.compile(r"/dem/(Copernicus_DSM_COG_(10|30)_([NS])(\d\d)_00_([EW])(\d{3})_00_DEM)/\1\.tif")


def hills(lon, lat):
    """Smooth ground all over the Earth, in metres."""
    return 600 + 200 * np.sin(np.radians(lon) * 1800) + 300 * np.sin(np.radians(lat) * 1300)


def woods(lon, lat):
    """Woods of 22 m and about 1 km across, on a third of the Earth."""
    return np.where(np.sin(np.radians(lon) * 9000) * np.sin(np.radians(lat) * 13000) > 0.15, 22, 0)


@functools.lru_cache(2)
def gedtm(ground, dtype="float32", scale=0.1):
    """Return GEDTM30's one file, whose cells are centred on whole seconds. NaN in `ground` is no data."""
    void, cell = VOID if dtype == "float32" else -(2**31), 1 / 3600
    transform = Affine(cell, 0, -180 - cell / 2, 0, -cell, 85 + cell / 2)

    def values(lon, lat):
        return np.nan_to_num(ground(lon, lat), nan=void)

    shape = (150 * 3600 + 1, 360 * 3600 + 1)
    return VirtualTiff(values, shape, transform, 4326, dtype, 2048, overviews=10, nodata=void, scale=scale)


@functools.lru_cache(8)
def canopy_tile(trees, quadkey):
    """Return a tile of the canopy map, of 115 MB like the densest real ones. Negative `trees` are masked."""
    col, row = (int("".join(str(int(digit) >> bit & 1) for digit in quadkey), 2) for bit in (0, 1))
    side, cell = WORLD_M / 1024, WORLD_M / 1024 / 32768
    transform = Affine(cell, 0, col * side - WORLD_M / 2, 0, -cell, WORLD_M / 2 - row * side)

    def values(x, y):
        return trees(360 * x / WORLD_M, np.degrees(2 * np.arctan(np.exp(2 * np.pi * y / WORLD_M))) - 90)

    return VirtualTiff(
        values, (32768, 32768), transform, 3857, "uint8", 512, overviews=6, slot=27_000, masked=True
    )


def heights_from(*paths):
    """Return the heights of DEM files or folders in degrees; beyond them, their edges go on."""
    from rasterio.merge import merge

    files = [file for path in map(Path, paths) for file in (sorted(path.glob("*.tif")) or [path])]
    merged, transform = merge(files, masked=True)
    nearest = ndimage.distance_transform_edt(np.ma.getmaskarray(merged[0]), None, False, True)
    filled = merged.data[0][tuple(nearest)].astype(np.float32)

    def heights(lon, lat):
        col, row = (lon - transform.c) / transform.a - 0.5, (lat - transform.f) / transform.e - 0.5
        return ndimage.map_coordinates(filled, np.broadcast_arrays(row, col), order=1, mode="nearest")

    return heights


@functools.lru_cache(64)
def tile(heights, south, west, rows):
    """Return a cloud-optimised GeoTIFF laid out like the bucket's, which has 3600 rows in GLO-30."""
    poleward = max(south, -south - 1)
    narrowing = next(
        n for limit, n in ((50, 1), (60, 1.5), (70, 2), (80, 3), (85, 5), (90, 10)) if poleward < limit
    )
    cols = round(rows / narrowing)
    values = heights(west + np.arange(cols) / cols, south + 1 - np.arange(rows)[:, None] / rows)
    transform = Affine(1 / cols, 0, west - 0.5 / cols, 0, -1 / rows, south + 1 + 0.5 / rows)
    with rasterio.open("", "w", "MEM", cols, rows, 1, "EPSG:4326", transform, "float32") as plain:
        plain.write(np.broadcast_to(values, (rows, cols)).astype(np.float32), 1)
        plain.update_tags(AREA_OR_POINT="Point")
        with MemoryFile() as memory:
            rasterio.shutil.copy(
                plain,
                memory.name,
                "COG",
                compress="deflate",
                level=1,
                predictor="yes",
                overview_count=3,
                blocksize=1024 if rows >= 1200 else 128,
                resampling="average",
            )
            return memory.read()


@functools.cache
def _recorded(folder, name):
    return json.loads((Path(folder) / name).read_bytes())


@functools.cache
def _clouds(recorded):
    """Return the share of the Sun's light that reaches the ground, for each hour of some years."""
    if recorded is None:
        return np.random.default_rng(0).uniform(0.15, 0.75, 365 * 5).repeat(24)
    rows = pd.DataFrame(_recorded(recorded, "pvgis53_seriescalc_45N_8E_2020-2021.json")["outputs"]["hourly"])
    share = (rows["G(i)"] / (1361 * np.sin(np.radians(rows["H_sun"])))).where(rows["H_sun"] > 5)
    return share.clip(0, 0.8).interpolate(limit_direction="both").to_numpy()


def hours(lat, lon, years, minute, recorded=None):
    """Return the weather of a place at a minute of every hour, in UTC."""
    times = pd.date_range(f"{years[0]}-01-01 00:{minute}", f"{years[-1]}-12-31 23:59", freq="h", tz="UTC")
    zenith = pvlib.solarposition.ephemeris(times, lat, lon)["zenith"].to_numpy()
    local = (times - pd.Timestamp("2020", tz="UTC")) // pd.Timedelta("1h") + round((lon - 8) / 15)
    share = np.take(_clouds(recorded), local, mode="wrap") * (1 + 0.03 * np.sin(20 * (lat + lon)))
    ghi = 1361 * np.cos(np.radians(zenith)).clip(0) * share
    dhi = pvlib.irradiance.erbs(ghi, zenith, times.day_of_year.to_numpy())["dhi"]
    air = 9 - 9 * np.sign(lat) * np.cos(2 * np.pi * (times.day_of_year.to_numpy() - 20) / 365) + ghi / 100
    return pd.DataFrame({"ghi": ghi, "dhi": dhi, "sun": (90 - zenith).clip(0), "air": air}, times).round(2)


def _stamps(table):
    return table.index.tz_localize(None).to_numpy().astype(str).tolist()


@functools.lru_cache(16)
def pvgis_series(lat, lon, elevation, years, recorded=None):
    """Return what seriescalc sends for a level plane, with components and without the horizon."""
    table = hours(lat, lon, years, 10, recorded)
    real = _recorded(recorded, "pvgis53_seriescalc_45N_8E_2020-2021.json") if recorded else {"inputs": {}}
    angle = {"value": 0, "optimal": False}
    inputs = {"mounting_system": {"fixed": {"slope": angle, "azimuth": angle}}} | real["inputs"]
    inputs["location"] = {"latitude": lat, "longitude": lon, "elevation": elevation}
    inputs["meteo_data"] = {
        "radiation_db": "PVGIS-SARAH3", "meteo_db": "ERA5", "year_min": years[0], "year_max": years[-1],
        "use_horizon": False, "horizon_db": None,
    }  # fmt: skip
    rows = pd.DataFrame({
        "time": [f"{t[:4]}{t[5:7]}{t[8:10]}:{t[11:13]}10" for t in _stamps(table)],
        "Gb(i)": (table.ghi - table.dhi).clip(0), "Gd(i)": table.dhi, "Gr(i)": 0.0, "H_sun": table.sun,
        "T2m": table.air, "WS10m": 1.5, "Int": 0.0,
    })  # fmt: skip
    text = json.dumps({"inputs": inputs, "outputs": {"hourly": "ROWS"}, "meta": real.get("meta", {})})
    return text.replace(
        '"ROWS"', rows.to_json(orient="records", double_precision=2, date_format="iso")
    ).encode()


@functools.lru_cache(64)
def power_year(lat, lon, year, recorded=None, parameters="ALLSKY_SFC_SW_DWN,ALLSKY_SFC_SW_DIFF,T2M,WS10M"):
    """Return what POWER's hourly service sends for a year in UTC. Every fourth day has 9.6 mm of rain."""
    table = hours(lat, lon, (year,), 30, recorded)
    stamps = [f"{t[:4]}{t[5:7]}{t[8:10]}{t[11:13]}" for t in _stamps(table)]
    known = {
        "ALLSKY_SFC_SW_DWN": (table.ghi, "Wh/m^2"),
        "ALLSKY_SFC_SW_DIFF": (table.dhi, "Wh/m^2"),
        "T2M": (table.air, "C"),
        "WS10M": ([5.0] * len(table), "m/s"),
        "PRECTOTCORR": (np.where(table.index.day_of_year % 4 == 0, 0.4, 0).tolist(), "mm/hour"),
    }
    columns = {name: known[name][0] for name in parameters.split(",")}
    header = {
        "title": "NASA/POWER",
        "api": {"version": "v2.10.5"},
        "fill_value": -999.0,
        "time_standard": "UTC",
    }
    real = _recorded(recorded, "power_hourly_jakarta.json") if recorded else {"header": header}
    values = {name: dict(zip(stamps, each, strict=True)) for name, each in columns.items()}
    document = {
        "geometry": {"type": "Point", "coordinates": [lon, lat, 0.0]},
        "properties": {"parameter": values},
        "header": real["header"] | {"start": f"{year}0101", "end": f"{year}1231"},
        "parameters": {name: {"units": known[name][1]} for name in columns},
    }
    return json.dumps(real | document).encode()


@dataclass
class Request:
    service: str  # one of NAMES
    path: str
    query: dict
    headers: dict
    time: float
    sent: int = 0


@dataclass
class Reply:
    """An answer. With `cut`, the connection ends after that share of it; `hang` waits there instead."""

    status: int
    body: bytes = b""
    headers: dict | None = None
    cut: float = 1
    hang: bool = False


def ranged(request, data):
    """Return the part of a file that a request asks for."""
    if not (asked := re.fullmatch(r"bytes=(\d+)-(\d+)", request.headers.get("Range", ""))):
        return Reply(200, data)
    first, last = int(asked[1]), min(int(asked[2]), len(data) - 1)
    return Reply(206, data[first : last + 1], {"Content-Range": f"bytes {first}-{last}/{len(data)}"})


def keywords_for(url):
    """Return the keywords that send all services to one server."""
    return {f"{name}_url": f"{url}/{name}" for name in NAMES} | {"ground_url": f"{url}/ground/gedtm.tif"}


def flags_for(url):
    return [
        part for name, value in keywords_for(url).items() for part in (f"--{name.replace('_', '-')}", value)
    ]


def environment_for(url):
    return {f"SOLARGIS_{name.upper()}": value for name, value in keywords_for(url).items()}


def closed_port():
    """Return an address on this computer at which nothing listens."""
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        return f"http://127.0.0.1:{own.getsockname()[1]}"


def without_proxies():
    """Return a context in which the environment names no proxy."""
    kept = {name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")}
    return mock.patch.dict(os.environ, kept | {"no_proxy": "*"}, clear=True)


class Services(contextlib.ExitStack):
    """All the services.

    Parameters
    ----------
    heights
        Those of Copernicus, as a function of longitudes and latitudes.
    ground, trees
        The same for GEDTM30, which has `heights` by default, and for the canopy map.
    rows
        Of a GLO-30 tile. The real 3600 take a second or two for each tile; fewer give a coarser DEM.
    years
        The first and the last that PVGIS has.
    sea, withheld
        The (south, west) corners of the tiles that neither DEM has, and of those that only GLO-90 has.
    wet
        Says of a latitude and a longitude whether PVGIS takes it for sea. Absent tiles always are.

    Attributes
    ----------
    requests
        All that were made.
    ground_file
        The bytes of GEDTM30, where they shall differ from `ground` in the published layout.
    meddle
        A function of a `Request` and the right `Reply`, which may return another reply to send.
    """

    def __init__(
        self,
        heights=hills,
        *,
        rows=360,
        years=(2020, 2021),
        sea=(),
        withheld=(),
        wet=None,
        recorded=None,
        ground=None,
        trees=woods,
    ):
        super().__init__()
        self.heights, self.rows, self.years, self.recorded = heights, rows, years, recorded
        self.sea, self.withheld, self.wet = set(sea), set(withheld), wet or (lambda lat, lon: False)
        self.requests, self.meddle, self.hanging = [], lambda request, reply: None, threading.Event()
        self.ground, self.trees, self.ground_file = ground or heights, trees, None
        self._ended = threading.Event()

    def __enter__(self):
        services = self

        class Handler(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"
            disable_nagle_algorithm = True

            def do_GET(self):
                services._serve(self)

            def log_message(self, *_):
                pass

            def handle(self):
                with contextlib.suppress(ConnectionError):
                    super().handle()

        self.enter_context(without_proxies())
        server = self.enter_context(ThreadingHTTPServer(("127.0.0.1", 0), Handler))
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        self.callback(server.shutdown)
        self.callback(self._ended.set)
        self.url = f"http://127.0.0.1:{server.server_port}"
        self.flags, self.keywords = flags_for(self.url), keywords_for(self.url)
        self.environment = environment_for(self.url)
        os.environ.update(self.environment)  # until `without_proxies` puts the environment back
        return self

    def asked(self, service):
        return [request for request in self.requests if request.service == service]

    def _serve(self, handler):
        url = urlsplit(handler.path)
        request = Request(
            url.path.split("/")[1],
            url.path,
            dict(parse_qsl(url.query)),
            dict(handler.headers),
            time.monotonic(),
        )
        self.requests.append(request)
        reply = (
            getattr(self, f"_{request.service}")(request)
            if request.service in NAMES
            else Reply(404, WEB_PAGE)
        )
        reply = self.meddle(request, reply) or reply
        request.sent = int(len(reply.body) * reply.cut)
        handler.send_response(reply.status)
        for name, value in {"Content-Length": len(reply.body), **(reply.headers or {})}.items():
            handler.send_header(name, str(value))
        handler.end_headers()
        handler.wfile.write(reply.body[: request.sent])
        handler.close_connection = reply.cut < 1
        if reply.hang:
            self.hanging.set()
            self._ended.wait()

    def _dem(self, request):
        if not (name := _TILE.fullmatch(request.path)):
            return Reply(404, _NO_SUCH_KEY)
        corner = (int(name[4]) * (1 if name[3] == "N" else -1), int(name[6]) * (1 if name[5] == "E" else -1))
        if corner in self.sea or (corner in self.withheld and name[2] == "10") or not -180 <= corner[1] < 180:
            return Reply(404, _NO_SUCH_KEY)
        return ranged(request, tile(self.heights, *corner, self.rows // (1 if name[2] == "10" else 3)))

    def _ground(self, request):
        if request.path != "/ground/gedtm.tif":
            return Reply(404, _NO_SUCH_KEY)
        return ranged(request, self.ground_file or gedtm(self.ground))

    def _canopy(self, request):
        if not (name := re.fullmatch(r"/canopy/([0-3]{10})\.tif", request.path)):
            return Reply(404, _NO_SUCH_KEY)
        return ranged(request, canopy_tile(self.trees, name[1]))

    def _pvgis(self, request):
        level = {"angle": "0", "components": "1", "usehorizon": "0", "outputformat": "json"}
        if request.path != "/pvgis/seriescalc":
            return Reply(404, WEB_PAGE)
        lat, lon = float(request.query["lat"]), float(request.query["lon"])
        if not level.items() <= request.query.items() or abs(lon) > 180:
            return Reply(400, b'{"message":"Incorrect value.","status":400}')
        if (lat // 1, lon // 1) in self.sea or self.wet(lat, lon):
            return Reply(400, OVER_THE_SEA)
        elevation = round(float(np.ravel(self.heights(np.array([lon]), np.array([lat])))[0]))
        return Reply(200, pvgis_series(lat, lon, elevation, self.years, self.recorded))

    def _power(self, request):
        query = request.query
        if (
            query["start"][:4] != query["end"][:4]
            or query["time-standard"] != "utc"
            or query["community"] != "re"
        ):
            return Reply(422, b'{"messages":["please shorten your requested time extent"]}')
        place = float(query["latitude"]), float(query["longitude"])
        return Reply(200, power_year(*place, int(query["start"][:4]), self.recorded, query["parameters"]))
