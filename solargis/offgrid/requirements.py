"""What the user asks of the kits."""

from dataclasses import dataclass, field

from solargis._core.arrays import Floats
from solargis.offgrid.kits import Kit, System


@dataclass(frozen=True)
class Load:
    """A tower draws its `watts` times the hour's `profile`, whose mean is 1."""

    watts: Floats  # [tower]
    profile: Floats  # [24], from solar midnight


@dataclass(frozen=True)
class SizingRequirements:
    """What is to be powered, and with what. Sizes that are None are left to the list of kits, or the rule.

    Attributes
    ----------
    kits
        In order of preference.
    reliability
        The share of winters that the advised kit passes.
    min_tilt
        Of the advised mounting; None leaves it to the frost. [degrees]
    faces
        Whether the advised panel must lie against one of the tower's four faces.
    sizes
        The most stock kits that are advised.
    every_km
        The longest gap between devices; None puts one on every tower.
    device_cost
        What a device adds to the cost of its kit.
    max_panel_wp, max_weight_kg
        The user's limits on an advised kit.
    """

    load: Load
    system: System
    panel_wp: Floats | None = None
    battery_wh: Floats | None = None
    kits: list[Kit] = field(default_factory=list)
    weather_height_m: float | None = None
    reliability: float = 1.0
    min_tilt: float | None = None
    faces: bool = False
    sizes: int = 6
    every_km: float | None = None
    device_cost: float = 0.0
    max_panel_wp: float | None = None
    max_weight_kg: float | None = None

    @property
    def kit_given(self) -> bool:
        """Whether the user named a panel or a battery to judge."""
        return self.panel_wp is not None or self.battery_wh is not None

    @property
    def from_list(self) -> bool:
        return bool(self.kits) and not self.kit_given

    @property
    def limited(self) -> bool:
        """Whether a list or a limit sets the largest kit that may be advised."""
        return bool(self.kits) or self.max_panel_wp is not None or self.max_weight_kg is not None

    @property
    def bounded(self) -> bool:
        """Whether there is a kit, the user's or the largest allowed, whose greatest load can be asked for."""
        return self.kit_given or self.limited
