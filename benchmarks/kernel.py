"""`kernel.py DEM N`: count vector instructions, and print the seconds that N azimuths of the skyline take.

That is the annual map's skyline, with the pyramid and slopes that feed it, scaled to N of its azimuths.
$NUMBA_CACHE_DIR must be an empty folder: cached kernels cannot show their assembly.
"""

import re
import sys
import time
import warnings

import numpy as np

from solargis.engine.scene import Patch
from solargis.engine.study_area import StudyArea
from solargis.maps.jobs import insolation_job, open_model
from solargis.options.commands import MapOptions
from solargis.surface.lookup import look_up
from solargis.terrain.skyline import _search

warnings.simplefilter("ignore")
options = MapOptions(sys.argv[1])
ground = StudyArea.open(options)
job = insolation_job(ground, open_model(ground, options), options)
job.compute(job.chunks()[0])
azimuths, times = job.model.dome.azimuths, []
for _ in range(15):
    start = time.perf_counter()
    for window in job.windows:
        patch = Patch(job.scene, window)
        for _ in patch.batches(np.ones(patch.window.shape, bool), azimuths, 0):
            pass
    times.append(time.perf_counter() - start)
for function in (_search.get(), look_up.get()):
    assembly = function.inspect_asm(function.signatures[0])
    packed = re.findall(
        r"\b(?:v?(?:fmadd\d*|fmsub\d*|add|sub|mul|max)ps|fmla|fmax)\b.*?([xyz]mm|\.4s)", assembly
    )
    print(
        f"{function.__name__}: {len(packed)} vector instructions, the widest on {max(packed, default='none')}"
    )
print(np.median(times) / len(azimuths) * int(sys.argv[2]))
