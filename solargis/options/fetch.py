"""Terrain, trees and weather from public services."""

import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any
from urllib.parse import urlsplit

from solargis._core.declare import Option, Options, choice, path, real, required, switch
from solargis.errors import InputError, without_secrets
from solargis.options import given
from solargis.options.area import AreaOptions
from solargis.options.run import Overwriting, Progress, RunOptions, output

DOWNLOADS = "Downloads"
Announce = Callable[[str], Any]


def _address(label: str, value: object) -> str:
    try:
        url = urlsplit(text := str(value).strip())
        if url.scheme in ("http", "https") and url.hostname and url.port != 0 and text.isprintable():
            return text
    except ValueError:
        pass
    raise InputError(
        f"{label} must be an address like https://HOST/PATH, not '{without_secrets(str(value))}'."
    )


def _mirror(help: str) -> Any:
    return Option(_address, None, "URL", help, needs="fetch", repeats=False)


class ServiceOptions(Options, group=DOWNLOADS):
    """How to download. A saved study names the files instead, so it keeps none of these."""

    fetch_trees: Option[bool, bool] = switch(
        "Also download bare earth and the heights of trees. Two more services learn the place.",
        needs="fetch",
        repeats=False,
        common=True,
    )
    fetch_snow: Option[bool, bool] = switch(
        "Also download precipitation, for snow on the panels. NASA POWER learns the place.",
        needs="fetch",
        repeats=False,
        common=True,
    )
    weather_spacing: Option[given.Number, float] = real(
        10,
        1,
        20_000,
        "km",
        "The distance between the places whose weather is fetched.",
        needs="fetch",
        repeats=False,
    )
    max_download: Option[given.Number, float] = real(
        5000, 1, 1_000_000, "MB", "A download larger than this is refused.", needs="fetch", repeats=False
    )
    dem_url: Option[str, str | None] = _mirror("A mirror of the Copernicus DEM, with URL/NAME/NAME.tif.")
    pvgis_url: Option[str, str | None] = _mirror("A mirror of PVGIS, with URL/seriescalc.")
    power_url: Option[str, str | None] = _mirror("A mirror of NASA POWER's hourly service for points.")
    ground_url: Option[str, str | None] = _mirror("A mirror of GEDTM30: the address of its one GeoTIFF.")
    canopy_url: Option[str, str | None] = _mirror("A mirror of the canopy map, with URL/QUADKEY.tif.")
    announce: Option[Announce, Announce | None] = replace(
        RunOptions.declared["progress"],
        help="Is told, before any request, who learns the place and how much will be downloaded. Without "
        "it, that is printed on standard error.",
        group=DOWNLOADS,
    )
    progress: Option[Progress, Progress | None] = replace(RunOptions.declared["progress"], group=DOWNLOADS)

    @property
    def mirrors(self) -> dict[str, str]:
        """The mirrors' addresses by option. A variable such as SOLARGIS_DEM_URL stands in for its option."""
        found = {}
        for name in ServiceOptions.declared:
            variable = f"SOLARGIS_{name.upper()}"
            if name.endswith("_url") and (url := self.stated.get(name) or os.environ.get(variable)):
                found[name] = _address(variable, url)
        return found


class _Switch(Options, group=DOWNLOADS):
    fetch: Option[bool, bool] = switch(
        "Download the terrain and the weather, unless they are given. The services learn the place.",
        repeats=False,
        common=True,
    )
    fetch_dir: Option[given.Path, str | None] = path(
        "DIR",
        "The folder for the downloads, which runs may share.",
        file="written",
        needs="fetch",
        repeats=False,
        shown="fetched/ with the output; for site, in your cache",
    )


class Fetching(ServiceOptions, _Switch):
    """A run that may download the inputs that it lacks."""

    def will_fetch(self, name: str) -> bool:
        """Whether `dem`, `canopy` or `weather` is to be downloaded, since nothing given stands for it."""
        instead = {"dem": ("horizon", "elevation"), "canopy": ("dsm",), "weather": ("sky", "sky_option")}
        asked = self.stated.get("fetch") and (name != "canopy" or self.stated.get("fetch_trees"))
        return bool(asked) and name in instead and self.stated.keys().isdisjoint((name, *instead[name]))

    def has(self, name: str) -> bool:
        return bool(self.stated.get(name)) if name == "fetch" else super().has(name) or self.will_fetch(name)

    def _check(self) -> None:
        if self.fetch_trees and not self.has("dem"):
            raise InputError("`fetch_trees` needs the terrain. Leave out `horizon` and `elevation`.")
        if self.fetch_trees and not (self.will_fetch("dem") or self.will_fetch("canopy")):
            raise InputError(
                "`fetch_trees` has nothing to download, since the terrain and the trees are given. Leave "
                "it out."
            )
        if self.fetch_snow and not self.will_fetch("weather"):
            raise InputError(
                "`fetch_snow` adds to the weather that is downloaded, but `weather` or `sky` is given. Leave "
                "one out; a file of snowfall or precipitation may be one more `weather`."
            )
        if self.fetch and not any(map(self.will_fetch, ("dem", "canopy", "weather"))):
            raise InputError(
                "`fetch` has nothing to download, since the terrain and the sky are given. Leave it out."
            )


class _Place(AreaOptions, kw_only=False):
    output: Option[given.Path, str] = required(
        output("DIR", "The folder for the files and their study.toml.")
    )


class FetchRun(Overwriting, ServiceOptions, _Place, group=DOWNLOADS):
    reach: Option[given.Number, float] = real(
        50, 0, 500, "km", "How far around terrain is fetched.", common=True
    )
    only: Option[str, str | None] = choice(None, ("terrain", "weather"), "Fetch this alone.", common=True)
    dry_run: Option[bool, bool] = switch(
        "Say what would be downloaded, and stop.", repeats=False, common=True
    )

    def has(self, name: str) -> bool:
        return name == "fetch" or super().has(name)

    def will_fetch(self, name: str) -> bool:
        """Whether `dem`, `canopy` or `weather` is to be downloaded."""
        if name == "weather":
            return self.only != "terrain"
        return self.only != "weather" and (name == "dem" or self.fetch_trees)

    def _check(self) -> None:
        left_out = {"terrain": "fetch_snow", "weather": "fetch_trees"}.get(self.only or "", "")
        if self.stated.get(left_out):
            raise InputError(f"`{left_out}` has no effect with `only='{self.only}'`. Leave one out.")
