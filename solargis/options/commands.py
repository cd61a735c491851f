"""The options of each command and public function. Help lists a class's last base first."""

from dataclasses import replace
from typing import TYPE_CHECKING

from solargis._core.declare import Option, Options, real, required, text, whole
from solargis.errors import InputError
from solargis.options import given, light
from solargis.options.area import ROUTE, AreaOptions
from solargis.options.fetch import Fetching
from solargis.options.kit import KitOptions
from solargis.options.light import Height, LightOptions
from solargis.options.run import Chunks, Overwriting, RunOptions, output
from solargis.options.sky import SkyOptions
from solargis.options.surroundings import CanopyOptions, SurroundingsOptions
from solargis.options.terrain import DEM, TERRAIN, Rasters, TerrainOptions
from solargis.options.towers import TowerOptions
from solargis.options.variants import VariantOptions
from solargis.options.weather import WeatherFileOptions

if TYPE_CHECKING:
    from solargis.surface.water import Water


class _Dem(Options, kw_only=False):
    dem: Option[given.Rasters, Rasters] = required(DEM)


class StudyAreaOptions(Chunks, CanopyOptions, TerrainOptions, AreaOptions, _Dem):
    """What every run over an area takes."""


class ClimateOptions(SurroundingsOptions, WeatherFileOptions, SkyOptions):
    """What every run that computes light takes."""


class MapOptions(StudyAreaOptions, ClimateOptions, LightOptions, group="Under water"):
    water_level: Option[given.Number, float | None] = real(
        None, -11_000, 9000, "m", "Cells below this height are under water."
    )
    water_option: Option[given.Keys, Water] = light.water_option("water_level")


class LayerOptions(StudyAreaOptions, Height, group=TERRAIN):
    azimuths: Option[given.Number, int] = whole(36, 1, 1440, "Bands of the horizon, the first at north.")  # type: ignore[assignment]


class _Lazy(Options):
    def _unknown(self, name: str, value: object) -> None:
        if name not in RunOptions.declared:
            super()._unknown(name, value)
        elif value is not None:
            raise InputError(
                f"`{name}` applies to writing. A lazy result runs as dask is told: "
                ".compute(num_workers=2), or a Client."
            )


class LazyMap(MapOptions, _Lazy):
    pass


class LazyLayers(LayerOptions, _Lazy):
    pass


class MapWork(RunOptions, MapOptions):
    """What every run that computes a map takes, whatever it writes."""


class CheckRun(MapWork):
    load: Option[given.Numbers | given.Path, object] = replace(
        KitOptions.declared["load"], needs="", help="A load, to see how it is read."
    )
    kits: Option[given.Path, str | None] = replace(
        KitOptions.declared["kits"], needs="", help="A list of kits, to see how it is read."
    )


class MapRun(Fetching, MapWork, kw_only=False):
    output: Option[given.Path, str] = required(
        output(
            "OUT.tif",
            "The GeoTIFF. NAME.vrt writes only the tiles that a corridor touches, and NAME.nc or "
            "NAME.zarr a cube with a time axis.",
        )
    )


class TerrainRun(RunOptions, LayerOptions, kw_only=False):
    output: Option[given.Path, str] = required(output("DIR", "The folder for the four rasters."))


class CorridorRun(
    VariantOptions,
    Fetching,
    RunOptions,
    ClimateOptions,
    KitOptions,
    TowerOptions,
    StudyAreaOptions,
    kw_only=False,
):
    route: Option[given.Route, given.Route | None] = required(
        ROUTE, help="Lines, towers or both: a vector file or a tower list."
    )
    output: Option[given.Path, str | None] = output("DIR", "The folder for the tables, rasters and report.")


class DemoRun(Overwriting):
    output: Option[given.Path, str] = output("DIR", "The folder to write.", "solargis-demo")


class PluginInstall(Overwriting, group="QGIS"):
    profile: Option[str, str | None] = text(
        "NAME|FOLDER", "The QGIS user profile.", shown="the one that QGIS starts with", common=True
    )


class PluginArchive(Overwriting):
    output: Option[given.Path, str] = output("OUT.zip", "The archive.", "solargis_processing.zip")
