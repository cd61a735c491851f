"""One download: what it will ask of whom, and then carrying it out."""

import math
from collections.abc import Callable
from pathlib import Path

from solargis._core.spelling import plural
from solargis.errors import InputError
from solargis.fetch import bare_earth, canopy
from solargis.fetch.footprint import Footprint
from solargis.fetch.precipitation import YEAR_BYTES, PrecipitationFiles
from solargis.fetch.services import CANOPY, GEDTM, GEDTM_SPARE, GLO30, GLO90, POWER, PRECIPITATION, PVGIS
from solargis.fetch.store import Store
from solargis.fetch.terrain import TerrainFiles, near_km, needs
from solargis.fetch.weather import SERIES_BYTES, Place, WeatherFiles
from solargis.inputs.dem.mosaic import Mosaic
from solargis.inputs.http import Client
from solargis.inputs.places import place
from solargis.options.commands import CorridorRun, MapRun
from solargis.options.fetch import FetchRun, ServiceOptions
from solargis.options.site import SiteRun

type AnyRun = MapRun | CorridorRun | SiteRun


class Clients:
    """A client for each service, at the user's mirror if there is one."""

    def __init__(self, options: ServiceOptions) -> None:
        services = (GLO30, GLO90, PVGIS, POWER, PRECIPITATION, CANOPY, GEDTM)
        self.all = [Client(service, options.mirrors.get(service.option)) for service in services]
        if GEDTM.option not in options.mirrors:
            self.all.append(Client(GEDTM_SPARE))
        self.glo30, self.glo90, self.pvgis, self.power, self.precipitation, self.canopy, *self.ground = (
            self.all
        )

    def close(self) -> None:
        for client in self.all:
            client.close()


class Download:
    """What a study needs and a folder does not hold yet. Only `run` uses the network, or writes.

    `buffer_km` widens the footprint. `own_dem` is the user's terrain, if trees are fetched for it.
    """

    def __init__(
        self,
        options: FetchRun | AnyRun,
        folder: Path,
        footprint: Footprint,
        buffer_km: float,
        own_dem: Mosaic | None = None,
    ) -> None:
        self.footprint, self.store, self._own_dem = footprint, Store(folder), own_dem
        self._clients = clients = Clients(options)
        reach_km, most = options.reach, options.max_download * 1e6

        def within_limit[Part](parts: list[Part] | None, what: str, cure: str) -> list[Part]:
            if parts is None:
                raise _too_much(options, what, cure)
            return parts

        squares, tiles, pieces, places = [], [], [], []
        if options.will_fetch("dem"):
            found = needs(footprint, buffer_km, reach_km, most)
            tiles = within_limit(found, "terrain", "Narrow the area, lower `reach`")
            if options.fetch_trees:
                squares = bare_earth.squares(footprint, near_km(buffer_km, reach_km))
        if options.will_fetch("canopy"):
            pieces = within_limit(
                canopy.pieces(footprint, buffer_km, reach_km, most), "trees", "Narrow the area"
            )
        if options.will_fetch("weather"):
            spots = footprint.places(options.weather_spacing, int(most / SERIES_BYTES))
            places = within_limit(spots, "weather", "Narrow the area, raise `weather_spacing`")

        self._terrain = TerrainFiles(tiles, self.store, clients.glo30, clients.glo90)
        self._ground = bare_earth.GroundFiles(squares, footprint, self.store, clients.ground)
        self._canopy = canopy.CanopyFiles(pieces, footprint, self.store, clients.canopy)
        self._weather = WeatherFiles(
            [Place(*each) for each in dict.fromkeys(places)], self.store, clients.pvgis, clients.power
        )
        self._snow = (
            PrecipitationFiles(self._weather, self.store, clients.precipitation)
            if options.fetch_snow
            else None
        )
        total = (
            sum(need.total for need in tiles)
            + bare_earth.size(squares)
            + canopy.size(pieces)
            + len(places) * SERIES_BYTES
            + (len(self._snow.files()) * YEAR_BYTES if self._snow else 0)
        )
        if total > most:
            raise _too_much(
                options, "inputs", "Narrow the area, raise `weather_spacing`" if places else "Narrow the area"
            )
        self._parts = self._missing()
        self.megabytes = math.fsum(size for size, _ in self._parts) / 1e6

    def _missing(self) -> list[tuple[float, str]]:
        """Return the bytes to come of each kind of data, and words on it and on who learns the place."""
        clients, parts = self._clients, []
        if tiles := self._terrain.missing():
            spare = "it" if clients.glo90.host == clients.glo30.host else clients.glo90.host
            words = (
                f"Terrain: {GLO30.name}, from {plural(len(tiles), 'tile')} of 1°. It is {GLO30.about}.\n"
                f"  {clients.glo30.host} learns the place to about 30 km. Where it has no tile, {spare} is "
                "asked for GLO-90."
            )
            parts.append((sum(tiles.values()), words))
        if squares := self._ground.missing():
            first, *spares = clients.ground
            words = (
                f"Near terrain: {GEDTM.name}, {GEDTM.about}.\n  {first.host} learns the place to about 60 km."
            )
            words += "".join(f" If it fails, so does {other.host}." for other in spares)
            parts.append((bare_earth.size(squares), words))
        if pieces := self._canopy.missing():
            words = (
                f"Trees: {CANOPY.name}, {CANOPY.about}.\n"
                f"  {clients.canopy.host} learns the course of the route to about 500 m."
            )
            parts.append((canopy.size(pieces), words))
        if places := self._weather.missing():
            words = (
                f"Weather: {PVGIS.name}, every hour of every year, at {plural(len(places), 'place')}.\n"
                f"  {clients.pvgis.host} learns each place to 100 m. Where it has nothing, so does "
                f"{clients.power.host} ({POWER.name})."
            )
            parts.append((len(places) * SERIES_BYTES, words))
        if self._snow and (years := self._snow.missing()):
            words = (
                f"Snow: {POWER.name}, {PRECIPITATION.about}.\n"
                f"  {clients.precipitation.host} learns the place to about 50 km."
            )
            parts.append((len(years) * YEAR_BYTES, words))
        return parts

    def __str__(self) -> str:
        """Say who learns the place, and how much is to come."""
        if not self._parts:
            return f"Everything is in {self.store.folder} already, so no service is asked."
        lines = [
            f"Place: {place(*self.footprint.middle)}.",
            f"To download: about {max(self.megabytes, 1):,.0f} MB, into {self.store.folder}",
        ]
        return "\n".join(lines + [words for _, words in self._parts])

    def run(self, progress: Callable[[float], object] | None = None) -> dict[str, tuple[str, ...]]:
        """Fetch what is missing, and return the paths of all files by the options that take them."""
        done = 0.0

        def advance(size: float) -> None:
            nonlocal done
            done += size / 1e6
            if progress and self.megabytes:
                progress(min(done / self.megabytes, 0.99))

        try:
            advance(0)
            names = self._fetch(advance)
        finally:
            self._clients.close()
        self.store.review([name for some in names.values() for name in some], self._clients.all)
        if progress:
            progress(1)
        return {role: tuple(self.store.paths(some)) for role, some in names.items() if some}

    def _fetch(self, advance: Callable[[float], None]) -> dict[str, list[str]]:
        near, far = self._terrain.fetch(advance)
        names = {"dem": near, "far_dem": far}
        surface = self._own_dem
        if self._ground.squares:
            surface = Mosaic(self.store.paths(near), kind="heights")
            names["dem"] = self._ground.fetch(surface, advance)
        if surface and self._canopy.pieces:
            names["canopy"] = self._canopy.fetch(surface, advance)
        names["weather"] = self._weather.fetch(advance)
        if self._snow:
            names["weather"] += self._snow.fetch(advance)
        return names


def _too_much(options: ServiceOptions, what: str, cure: str) -> InputError:
    return InputError(
        f"The {what} would take over {options.max_download:,.0f} MB, the limit for a download. "
        f"{cure}, or raise `max_download`."
    )
