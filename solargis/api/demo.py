"""The corridor study on the bundled sample, with a picture of it."""

import filecmp
import os
import shutil
import warnings
from pathlib import Path
from typing import Any

from solargis.api.corridor import CorridorStudy, corridor_study
from solargis.api.rasters import insolation
from solargis.errors import InputError, SolargisWarning
from solargis.options.run import Progress
from solargis.outputs.preview import draw_preview
from solargis.outputs.staging import Staging
from solargis.sky.pvlib_parts import DATA

_PACKAGE = Path(__file__).parents[1]
_PICTURE = "preview.png"


def copy_sample(folder: str | os.PathLike[str], overwrite: bool = False) -> None:
    """Put the sample's inputs in a folder. A file that the user changed is replaced only with `overwrite`."""
    # A wheel carries the sample inside the package; a checkout has it beside.
    sample = next(filter(Path.is_dir, (_PACKAGE / "sample_data", _PACKAGE.parent / "sample_data")))
    files = [path for path in sample.rglob("*") if path.suffix in (".tif", ".geojson", ".csv", ".md")]
    copies = {Path(folder, path.relative_to(sample)): path for path in files}
    copies[Path(folder, "weather.csv")] = DATA / "723170TYA.CSV"
    for copy, original in copies.items():
        if copy.exists() and not overwrite and not filecmp.cmp(copy, original, shallow=False):
            raise InputError(f"{copy} is not the sample's. Add `overwrite=True` to replace it.")
    for copy, original in copies.items():
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(original, copy)


def run_demo(output: str, overwrite: bool, progress: Progress) -> CorridorStudy:
    """Write the sample to `inputs/`, the study of its line in its woods, and `preview.png`."""
    inputs = Path(output).expanduser() / "inputs"
    dem, trees = inputs / "dem", inputs / "invented_trees.tif"
    common: dict[str, Any] = {"weather": inputs / "weather.csv", "reach": 5}
    design: dict[str, Any] = {"height": 12, "load": 2, "canopy": trees, "clearing": 50, "weather_height": 273}
    with Staging(output, [_PICTURE], overwrite=overwrite) as staging:
        copy_sample(inputs, overwrite)
        study = corridor_study(
            dem, inputs / "line.geojson", output, overwrite=overwrite, progress=progress, **common, **design
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SolargisWarning)  # the study has said what there is to say
            december = insolation(dem, period="2025-12", per_day=True, **common).compute()
        draw_preview(staging.draft / _PICTURE, december["global"][0], study.towers)
    return study
