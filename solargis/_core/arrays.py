"""Names for the kinds of array that the modules pass each other, and the width of a kernel's vector."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]

LANES = 32  # cells that move together through the kernels
