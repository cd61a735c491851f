"""What the GDAL of QGIS makes of GeoTIFFs: its own COG validator's full check, and their values by URL."""

import json
import sys
from pathlib import Path

import numpy as np
from osgeo import gdal
from osgeo_utils.samples.validate_cloud_optimized_geotiff import validate

given, seen = json.loads(sys.argv[1]), {}
for name in given["names"]:
    warnings, errors, _ = validate(name, full_check=True)
    local, remote = gdal.Open(name), gdal.Open(f"/vsicurl/{given['url']}/{name}")
    same = np.array_equal(local.ReadAsArray(), remote.ReadAsArray(), equal_nan=True)
    seen[name] = {
        "faults": warnings + errors,
        "same": same,
        "sum": float(np.nansum(local.ReadAsArray(), dtype=float)),
    }
Path(sys.argv[2]).write_text(json.dumps(seen))
