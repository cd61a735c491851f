"""The roles that `column` can give, over all of a run's tables."""

from collections.abc import Callable, Iterable

from solargis.errors import InputError, suggestion, warn
from solargis.inputs.routes import towerlist
from solargis.inputs.tables import kits, skyline
from solargis.inputs.tables.reader import Roles, name_key
from solargis.inputs.weather import variables

# By the option that names the table.
_ROLES: dict[str, Roles] = {
    "route": towerlist.ROLES,
    "weather": variables.ROLES,
    "horizon": skyline.ROLES,
    "kits": kits.KIT_ROLES,
    "load": kits.LOAD_ROLES,
}


def check_roles(chosen: Iterable[str], is_given: Callable[[str], bool]) -> None:
    """Refuse a role that no table has, and warn of one whose table is not in the run.

    Each reader takes only its own roles, so either would otherwise be dropped without a word.
    """
    for role in chosen:
        options = [option for option, roles in _ROLES.items() if role in roles]
        if any(map(is_given, options)):
            continue
        at_hand = {key: words for option in filter(is_given, _ROLES) for key, words in _ROLES[option].items()}
        meant = [key for key, words in at_hand.items() if name_key(role) in map(name_key, (key, *words))]
        advice = f"Did you mean '{meant[0]}'?" if meant else suggestion(role, at_hand) if at_hand else ""
        if not options:
            raise InputError(f"`column` has no role '{role}'. {advice}".strip())
        warn(f"`column={role}` has no effect without `{options[0]}`. {advice if meant else ''}".strip())
