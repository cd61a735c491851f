"""What a clear sky needs of pvlib, without importing the package, which loads scipy and pandas for a second.

Its solar position module stands alone. The few formulas here are tested against its own.
"""

from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType

import numpy as np

from solargis._core.arrays import Floats


def _folder() -> Path:
    found = find_spec("pvlib")
    if not found or not found.origin:
        raise ModuleNotFoundError("No module named 'pvlib'", name="pvlib")
    return Path(found.origin).parent


def _alone(path: Path) -> ModuleType:
    spec = spec_from_file_location(f"pvlib.{path.stem}", path)
    assert spec and spec.loader
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


DATA = _folder() / "data"
spa = _alone(_folder() / "spa.py")


def pressure_pa(height_m: float) -> float:
    """Return the pressure of the standard atmosphere, as `pvlib.atmosphere.alt2pres` does."""
    return 100 * ((44331.514 - height_m) / 11880.516) ** (1 / 0.1902632)


def kasten_young(zenith: Floats) -> Floats:
    """Return the relative air mass at zenith angles of up to 90 degrees (Kasten and Young 1989)."""
    return 1 / (np.cos(np.radians(zenith)) + 0.50572 * (96.07995 - zenith) ** -1.6364)


def spencer(day_of_year: Floats) -> Floats:
    """Return the sun's strength over that at its mean distance (Spencer 1971)."""
    angle = 2 * np.pi * (day_of_year - 1) / 365
    yearly = 0.034221 * np.cos(angle) + 0.00128 * np.sin(angle)
    return 1.00011 + yearly + 0.000719 * np.cos(2 * angle) + 0.000077 * np.sin(2 * angle)
