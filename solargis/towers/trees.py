"""What trees cost a tower in winter, and how high a panel must be to win it back."""

from collections.abc import Callable

import numpy as np

from solargis._core.arrays import Floats

_WON_BACK = 0.9
_NEGLIGIBLE = 0.01  # of the winter's irradiation
_RISES_M = np.array([0, 2, 4, 8, 16, 32, 64, 128.0])  # above the given height
_STEPS = 8  # between two of those


def winter_months(months: Floats, latitude: Floats) -> Floats:
    """Return [month, tower]: 1 for the three months around the winter solstice, of those from 1 to 12."""
    return np.isin((months[:, None] + 6 * (latitude < 0)) % 12, (11, 0, 1)).astype(float)


def tree_columns(
    height_m: Floats, shaded: Floats, felled: Floats, irradiation_at: Callable[[np.ndarray, Floats], Floats]
) -> dict[str, Floats]:
    """Return the towers' loss to trees, and the height that wins most of it back.

    Parameters
    ----------
    height_m : ndarray, shape (tower,)
        Of the panels above the ground. [m]
    shaded, felled : ndarray, shape (tower,)
        The winter's irradiation with the trees, and without them. [kWh/m²]
    irradiation_at : callable
        From some towers and heights [height, tower] to the winter's irradiation there, with the trees.
    """
    lost = np.maximum(felled - shaded, 0)
    clear_m = height_m.astype(float)
    if len(towers := np.flatnonzero(lost > _NEGLIGIBLE * felled)):
        goal, each = (shaded + _WON_BACK * lost)[towers], np.arange(len(towers))
        heights = height_m[towers] + _RISES_M[:, None]
        for _ in range(2):  # coarsely, and then between the two heights that hold the answer
            winter = irradiation_at(towers, heights)
            reached, upper = (winter >= goal).any(axis=0), np.maximum((winter >= goal).argmax(axis=0), 1)
            low_m, high_m = heights[upper - 1, each], heights[upper, each]
            low, high = winter[upper - 1, each], winter[upper, each]
            heights = np.linspace(low_m, high_m, _STEPS + 1)
        share = np.clip((goal - low) / np.maximum(high - low, 1e-12), 0, 1)
        # Irradiation jumps where a panel comes out of a crown, so there only the upper height is safe.
        found = np.where(high - low > 0.25 * lost[towers], high_m, low_m + share * (high_m - low_m))
        clear_m[towers] = np.where(reached, np.ceil(found * 10) / 10, np.nan)
    return {
        "tree_loss_pct": 100 * np.divide(lost, felled, out=np.zeros(len(lost)), where=felled > 0),
        "clear_height_m": clear_m,
    }
