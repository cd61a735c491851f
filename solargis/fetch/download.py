"""One download: what it will ask of whom, and then carrying it out."""

from collections.abc import Callable
from pathlib import Path

from solargis._core.spelling import plural
from solargis.errors import InputError
from solargis.fetch.footprint import Footprint
from solargis.fetch.services import GLO30, GLO90, POWER, PVGIS
from solargis.fetch.store import Store
from solargis.fetch.terrain import TerrainFiles, needs
from solargis.fetch.weather import SERIES_BYTES, Place, WeatherFiles
from solargis.inputs.http import Client
from solargis.inputs.places import place
from solargis.options.fetch import ServiceOptions


class Download:
    """What a study needs and a folder does not hold yet. Only `run` uses the network, or writes.

    `buffer_km` widens the footprint. Without `reach_km` no terrain is fetched.
    """

    def __init__(
        self,
        options: ServiceOptions,
        folder: Path,
        footprint: Footprint,
        buffer_km: float,
        reach_km: float | None,
        weather: bool,
    ) -> None:
        self.footprint, self.store, self._most_mb = footprint, Store(folder), options.max_download
        self._clients = [
            Client(each, options.stated.get(each.option)) for each in (GLO30, GLO90, PVGIS, POWER)
        ]
        most = self._most_mb * 1e6
        tiles = [] if reach_km is None else needs(footprint, buffer_km, reach_km, most)
        if tiles is None:
            raise self._too_much("terrain", "Narrow the area, lower `reach`")
        places = footprint.places(options.weather_spacing, int(most / SERIES_BYTES)) if weather else []
        if places is None or sum(need.total for need in tiles) + len(places) * SERIES_BYTES > most:
            raise self._too_much(
                "terrain and weather" if tiles else "weather", "Narrow the area, raise `weather_spacing`"
            )
        self._terrain = TerrainFiles(tiles, self.store, *self._clients[:2])
        self._weather = WeatherFiles(
            [Place(*each) for each in dict.fromkeys(places)], self.store, *self._clients[2:]
        )
        self._tiles, self._places = self._terrain.missing(), self._weather.missing()
        self.megabytes = (sum(self._tiles.values()) + len(self._places) * SERIES_BYTES) / 1e6

    def _too_much(self, what: str, cure: str) -> InputError:
        return InputError(
            f"The {what} would take over {self._most_mb:,.0f} MB, the limit for a download. "
            f"{cure}, or raise `max_download`."
        )

    def __str__(self) -> str:
        """Say who learns the place, and how much is to come."""
        glo30, glo90, pvgis, power = self._clients
        if not (self._tiles or self._places):
            return f"Everything is in {self.store.folder} already, so no service is asked."
        lines = [
            f"Place: {place(*self.footprint.middle)}.",
            f"To download: about {max(self.megabytes, 1):,.0f} MB, into {self.store.folder}",
        ]
        if count := len(self._tiles):
            lines += [
                f"Terrain: {GLO30.name}, from {plural(count, 'tile')} of 1°. It is {GLO30.about}.",
                f"  {glo30.host} learns the place to about 30 km. Where it has no tile, "
                f"{'it' if glo90.host == glo30.host else glo90.host} is asked for GLO-90.",
            ]
        if count := len(self._places):
            lines += [
                f"Weather: {PVGIS.name}, every hour of every year, at {plural(count, 'place')}.",
                f"  {pvgis.host} learns each place to 100 m. Where it has nothing, so does "
                f"{power.host} ({POWER.name}).",
            ]
        return "\n".join(lines)

    def run(self, progress: Callable[[float], object] | None = None) -> dict[str, tuple[str, ...]]:
        """Fetch what is missing, and return the paths of all files as `dem`, `far_dem` and `weather`."""
        done = 0.0

        def advance(size: float) -> None:
            nonlocal done
            done += size / 1e6
            if progress and self.megabytes:
                progress(min(done / self.megabytes, 0.99))

        try:
            advance(0)
            near, far = self._terrain.fetch(advance)
            names = {"dem": near, "far_dem": far, "weather": self._weather.fetch(advance)}
        finally:
            for client in self._clients:
                client.close()
        if progress:
            progress(1)
        return {
            role: tuple(str(self.store.folder / name) for name in some)
            for role, some in names.items()
            if some
        }
