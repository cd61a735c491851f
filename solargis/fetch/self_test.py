"""Fetch one small piece from each service, and say whether it is as the rest of this package assumes."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from rasterio.enums import MaskFlags

from solargis.errors import SolargisError
from solargis.fetch import bare_earth, canopy, precipitation, terrain, weather
from solargis.fetch.download import Clients
from solargis.fetch.footprint import Footprint
from solargis.fetch.ranges import RemoteTiff
from solargis.fetch.store import Store
from solargis.inputs.dem.mosaic import Mosaic
from solargis.inputs.http import Client

WOOD = (8.25, 48.55)  # the longitude and latitude of a hillside in the Black Forest
_YEAR = 2020
_USUAL_KWH_M2 = (400, 3000)  # annual GHI anywhere on land


class Finding(NamedTuple):
    """What was seen of a service, and each way in which that is not as published."""

    seen: str
    differences: list[str]


class Verdict(NamedTuple):
    """`state` is "ok", "differs" (but can be used) or "FAILED"."""

    state: str
    text: str

    def __str__(self) -> str:
        return f"{self.state:<8}{self.text}"


class SelfTest:
    """The checks at one place. They use the code of a real download, and keep their files in `folder`."""

    def __init__(self, clients: Clients, folder: Path, lon: float, lat: float) -> None:
        self._clients, self._store, self._footprint = clients, Store(folder), Footprint.of_point(lon, lat)
        self._place = weather.Place(round(lat, 3), round(lon, 3))
        self._corner = terrain.Corner(math.floor(lat), math.floor(lon))
        self._surface: Mosaic | None = None

    def verdicts(self) -> Iterator[Verdict]:
        """Yield a verdict on each service and host, as soon as it is known."""
        clients = self._clients
        checks: list[tuple[Client, Callable[[Client], Finding]]] = [
            (clients.glo30, self._glo30),
            (clients.glo90, self._glo90),
            *((client, self._ground) for client in clients.ground),
            (clients.canopy, self._canopy),
            (clients.pvgis, self._pvgis),
            (clients.power, self._power),
            (clients.precipitation, self._precipitation),
        ]
        for client, check in checks:
            try:
                seen, differences = check(client)
            except SolargisError as error:
                yield Verdict("FAILED", f"{str(error).partition('. ')[0]}.")
                continue
            text = f"{client.service.name} at {client.host}: {seen}."
            if differences:
                text += f" Not as assumed: {'; '.join(differences)}."
            yield Verdict("differs" if differences else "ok", text)

    @cached_property
    def _square(self) -> bare_earth.Square:
        squares = bare_earth.squares(self._footprint, 0)
        return next(square for square in squares if not self._footprint.within(square.box).is_empty)

    def _glo30(self, client: Client) -> Finding:
        published = {"cells": (3600, self._corner.columns), "type": "float32", "blocks": (1024, 1024)}
        differences = _against(_found(client, self._corner.path(1)), published)
        needs = terrain.needs(self._footprint, 0, 0, math.inf) or []
        near, _ = terrain.TerrainFiles(needs, self._store, client, self._clients.glo90).fetch(_ignore)
        self._surface = Mosaic(self._store.paths(near), kind="heights")
        heights = self._surface.read(self._surface.tiles[0].grid)
        return Finding(f"heights from {np.nanmin(heights):,.0f} to {np.nanmax(heights):,.0f} m", differences)

    def _glo90(self, client: Client) -> Finding:
        published = {"cells": (1200, self._corner.columns // 3), "type": "float32"}
        return Finding("the tile is there", _against(_found(client, self._corner.path(3)), published))

    def _ground(self, client: Client) -> Finding:
        file = _found(client, "")
        published = {"cell size": "0.0002778", "type": "float32", "blocks": (2048, 2048), "scale tag": 0.1}
        differences = _against(file, published)
        if self._surface is None:
            raise client.failure("answers, but its heights cannot be checked without Copernicus")
        compared, unit_m = bare_earth.compare(file, {self._square: True}, self._surface)
        if math.isnan(gap_m := compared[self._square].gap_m(unit_m)):
            raise client.failure("has no heights at the place")
        if unit_m != 1:
            differences.append("the values are decimetres, and are converted")
        side = "below" if gap_m >= 0 else "above"
        return Finding(f"ground a median {abs(gap_m):.0f} m {side} Copernicus", differences)

    def _canopy(self, client: Client) -> Finding:
        if not (pieces := canopy.pieces(self._footprint, 0, 0, 1e9)):
            raise client.failure("does not reach so near the pole")
        piece = max(pieces, key=lambda piece: piece.blocks.bit_count())
        file = _found(client, f"/{piece.quadkey}.tif")
        published = {"cells": (32768, 32768), "type": "uint8", "blocks": (512, 512), "mask band": True}
        differences = _against(file, published | {"scale tag": 1.0})
        heights = canopy.read(file, piece)[0]
        if not len(heights := heights[heights != canopy.NO_VALUE]):
            raise client.failure("has no values at the place")
        if self._footprint.middle == WOOD and heights.max() < 10:
            differences.append("no tall tree in a wood")
        return Finding(f"trees of up to {heights.max()} m", differences)

    def _pvgis(self, client: Client) -> Finding:
        if (series := weather.ask_pvgis(client, self._place, _YEAR)) is None:
            raise client.failure("has no weather at the place")
        return self._irradiance(client, series)

    def _power(self, client: Client) -> Finding:
        return self._irradiance(client, weather.ask_power(client, self._place, _YEAR))

    def _irradiance(self, client: Client, series: weather.Delivery) -> Finding:
        name = f"{client.service.option}.json"
        weather.keep(self._store, name, self._place, series, client)
        read = weather.read_quietly(self._store.folder / name, self._place)
        total = weather.annual_irradiation(read)
        if not _USUAL_KWH_M2[0] < total < _USUAL_KWH_M2[1]:
            raise client.failure(f"sent {total:,.0f} kWh/m² a year, which no place gets")
        parts = {"diffuse irradiance": read.dhi, "temperature": read.temp_air, "wind": read.wind_speed}
        differences = [f"no {part}" for part, values in parts.items() if values is None]
        return Finding(f"{series.note}, {total:,.0f} kWh/m² a year on the horizontal", differences)

    def _precipitation(self, client: Client) -> Finding:
        cell, name = self._place.reanalysis_cell, "precipitation.json"
        series = weather.ask_power(client, cell, _YEAR, precipitation.PARAMETER)
        weather.keep(self._store, name, cell, series, client, precipitation.annual_sum)
        total_mm, unit = precipitation.annual_sum(self._store.folder / name, cell)
        differences = ["only a desert gets so little"] if total_mm < precipitation.DESERT_MM else []
        return Finding(f"stated in {unit}, {total_mm:,.0f} mm in {_YEAR}", differences)


def _ignore(size: float) -> None:
    """Take no note of progress."""


def _found(client: Client, path: str) -> RemoteTiff:
    return RemoteTiff(client, path, absent=())


def _against(file: RemoteTiff, published: Mapping[str, object]) -> list[str]:
    """Return how a file's layout differs from the published one."""
    with file.open() as raster:
        found = {
            "cells": raster.shape,
            "cell size": f"{raster.res[0]:.4g}",
            "type": raster.dtypes[0],
            "blocks": raster.block_shapes[0],
            "scale tag": round(raster.scales[0], 6),
            "mask band": raster.mask_flag_enums[0] == [MaskFlags.per_dataset],
        }
    differences = [
        f"{key} {found[key]} for {value}" for key, value in published.items() if found[key] != value
    ]
    return differences if file.status == 206 else [*differences, "it sends whole files, not ranges"]
