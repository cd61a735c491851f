"""A map and a corridor study of the bundled sample, with a picture of both."""

import filecmp
import os
import shutil
from pathlib import Path
from typing import Any

from solargis.api.corridor import CorridorStudy, corridor_study
from solargis.api.rasters import write_map
from solargis.errors import InputError, collecting_warnings
from solargis.options.run import Progress
from solargis.outputs.preview import draw_preview
from solargis.outputs.staging import Staging
from solargis.sky.pvlib_parts import DATA

_PACKAGE = Path(__file__).parents[1]
_PICTURE, _MAP = "preview.png", "december.tif"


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
    """Write the sample to `inputs/`, a map of all of it, the study of its rival routes, and their picture."""
    folder = Path(output).expanduser()
    inputs = folder / "inputs"
    common: dict[str, Any] = {"weather": inputs / "weather.csv", "reach": 5, "overwrite": overwrite}
    with Staging(folder, [_PICTURE], overwrite=overwrite) as staging:
        copy_sample(inputs, overwrite)
        study = corridor_study(
            inputs / "dem",
            inputs / "rival_routes.geojson",
            folder,
            height=12,
            canopy=inputs / "invented_trees.tif",
            clearing=50,
            dark=2,
            rank_by="dark-length",
            load=2,
            every=2,
            progress=progress,
            **common,
        )
        with collecting_warnings():  # the study has said what there is to say
            write_map(inputs / "dem", folder / _MAP, period="2025-12", per_day=True, **common)
        draw_preview(
            staging.draft / _PICTURE, folder / _MAP, study.lines, study.stretches, study.towers, study.order
        )
    return study
