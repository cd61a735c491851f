"""The kit for one place, which is sized as the only tower of a line."""

import numpy as np
import pandas as pd

from solargis._core.arrays import Floats
from solargis.devices.requirements import sizing_requirements
from solargis.devices.sizing import Sizing, size_kits
from solargis.devices.tower_weather import open_records
from solargis.engine.irradiance_model import IrradianceModel
from solargis.engine.scene import Scene
from solargis.errors import InputError
from solargis.options.area import table_options
from solargis.options.site import SiteRun
from solargis.surface.cells import Cells
from solargis.surface.orientation import Surface
from solargis.towers.irradiation import Mounting, Panels, Sun
from solargis.towers.layout import Towers
from solargis.towers.sunless import sunless_days
from solargis.towers.values import TowerValues

_MONTHS = list(range(1, 13))


def size_at_place(
    options: SiteRun,
    scene: Scene | None,
    model: IrradianceModel,
    cells: Cells,
    horizons: tuple[Floats, Floats | None],
    ground_normal: Floats,
) -> Sizing:
    """Size a kit for the one cell of `cells`, on the `surface` that was given or else on the best.

    `horizons` are the tangents in each of the model's sectors: with any trees, and under trees without them.
    """
    if (
        sorted(month.first.month for month in model.period.split("month")) != _MONTHS
        or model.period.days < 365
    ):
        raise InputError(
            f"`load` needs a whole year to find the worst weeks, but the period is {model.period.label}. "
            "Leave `period` out, and give `weather` of a year or more."
        )
    if options.water_depth is not None:
        raise InputError("`load` sizes a panel in the air. Leave `water_depth` out.")
    place = {"tower": "the site", "line": "", "chainage_m": 0.0, "lon": options.lon, "lat": options.lat}
    towers = Towers(
        pd.DataFrame([place]), pd.DataFrame(index=[0]), pd.DataFrame(), np.empty((0, 2), np.int64)
    )
    requirements = sizing_requirements(TowerValues(towers, table_options(options)), options)
    assert requirements is not None
    records = open_records(model.climate.network, towers, requirements, 0.0)

    surface = options.surface if "surface" in options.stated else Surface("best-worst-month")
    mounting = Mounting(surface, np.array([options.height]), 0.0)
    panels = Panels(model, mounting, np.array([0]), cells, ground_normal[None])
    tangents, bare = (None if each is None else each[None] for each in horizons)
    assert tangents is not None
    table = pd.DataFrame(panels.sums()).assign(
        ground_m=cells.height_m[0],
        sunless_days=sunless_days(tangents, model.dome.azimuths, np.array([options.lat]), model.period),
        shading_loss_pct=np.nan,
        height_gain_pct=np.nan,
    )
    return size_kits(scene, model, towers, Sun(table, tangents, {}, bare, [panels]), requirements, records, 1)
