"""Terrain and weather from public services."""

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
    announce: Option[Announce, Announce | None] = replace(
        RunOptions.declared["progress"],
        help="Is told, before any request, who learns the place and how much will be downloaded. Without "
        "it, that is printed on standard error.",
        group=DOWNLOADS,
    )
    progress: Option[Progress, Progress | None] = replace(RunOptions.declared["progress"], group=DOWNLOADS)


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
        """Whether `dem` or `weather` is to be downloaded, since nothing that is given stands for it."""
        instead = {"dem": ("horizon", "elevation"), "weather": ("sky", "sky_option")}
        if name not in instead or not self.stated.get("fetch"):
            return False
        return self.stated.keys().isdisjoint((name, *instead[name]))

    def has(self, name: str) -> bool:
        return bool(self.stated.get(name)) if name == "fetch" else super().has(name) or self.will_fetch(name)

    def _check(self) -> None:
        if self.fetch and not (self.will_fetch("dem") or self.will_fetch("weather")):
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
