"""A study's tables as a GeoPackage and as CSV."""

import errno
import re
import shutil
import tempfile
from pathlib import Path

import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

_GEOMETRIES = {
    **dict.fromkeys(("towers", "devices", "profile", "spots"), "Point"),
    **dict.fromkeys(("spans", "stretches"), "LineString"),
    "segments": "MultiLineString",
}
_GEOPACKAGE = {"driver": "GPKG", "dataset_options": {"VERSION": "1.2"}}  # older QGIS warns of a newer one
# What a spreadsheet would run. A plain signed number is harmless.
_FORMULA = re.compile(r"(?![-+]\d*[.,]?\d*\Z)(?:\s*[-=+@]|[\t\r])")


def write_geopackage(path: Path, layers: dict[str, pd.DataFrame]) -> None:
    """Write GeoDataFrames as layers, and DataFrames as tables."""
    try:
        # pyogrio takes a ! in a path for the end of an archive's name, so it never sees the user's.
        with tempfile.TemporaryDirectory(prefix="solargis-") as folder:
            draft = Path(folder, path.name)
            for name, frame in layers.items():
                pyogrio.write_dataframe(
                    _storable(frame), draft, name, geometry_type=_GEOMETRIES.get(name), **_GEOPACKAGE
                )
            shutil.move(draft, path)
    except (DataLayerError, DataSourceError) as error:
        raise OSError(errno.EIO, f"Writing {path.name} failed ({error})") from None


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    """Write a table without its geometry, so that a spreadsheet takes no text for a formula."""
    table = _storable(pd.DataFrame(frame.drop(columns="geometry", errors="ignore")))
    for name in table.select_dtypes(exclude=["number", "bool", "datetime", "datetimetz"]):
        table[name] = table[name].map(_as_text, na_action="ignore")
    text = table.rename(columns=_as_text).to_csv(index=False, lineterminator="\r\n")
    # Excel needs the byte-order mark to read accents; other readers are better off without it.
    path.write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace"))


def _as_text(cell: object) -> str:
    return f"'{cell}" if _FORMULA.match(str(cell)) else str(cell)


def _storable(frame: pd.DataFrame) -> pd.DataFrame:
    """Give each column of mixed objects one type: numbers if all are, and else text."""
    frame = frame.copy()
    for name in frame.columns[frame.dtypes == "object"]:
        kind = pd.api.types.infer_dtype(frame[name], skipna=True)
        if kind in ("integer", "floating", "mixed-integer-float", "boolean"):
            frame[name] = frame[name].convert_dtypes()
        if frame[name].dtype == object and kind != "string":
            frame[name] = frame[name].map(str, na_action="ignore").astype(object)
    return frame
