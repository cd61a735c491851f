"""What-ifs: named sets of changes to a corridor study, whose orders are set side by side."""

from collections.abc import Mapping
from typing import Any

from solargis._core.declare import Option, Options, as_pairs
from solargis.errors import InputError, suggestion

MAX_VARIANTS = 100
Variants = Mapping[str, Mapping[str, object]]


def tidy_variants(label: str, value: Any) -> dict[str, dict[str, object]]:
    """Return each variant's changes by its name. A list names them by their key `name`, or by number."""
    if isinstance(value, list | tuple) and all(isinstance(each, Mapping) for each in value):
        names = [str(each.get("name", f"variant {number}")) for number, each in enumerate(value, 1)]
        if len(set(names)) < len(names):
            raise InputError(f"Two of {label} have the same name. Give each its own.")
        value = {
            name: {key: item for key, item in each.items() if key != "name"}
            for name, each in zip(names, value, strict=True)
        }
    if not isinstance(value, Mapping) or not all(isinstance(each, Mapping) for each in value.values()):
        raise InputError(
            f"{label} must give each name its changes, as in [variants.small] and then load = 1."
        )
    if len(value) > MAX_VARIANTS:
        raise InputError(f"{label} has {len(value):,} entries, over the limit of {MAX_VARIANTS}.")
    return {
        str(name): {str(key).strip().lower().replace("-", "_"): item for key, item in changes.items()}
        for name, changes in value.items()
    }


def changed(kind: type[Options], values: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values of options with some replaced. Those of the form KEY=VALUE keep their other keys."""
    result = dict(values)
    for name, value in changes.items():
        if option := kind.declared.get(name):
            today = option.renamed or name
            names = [key for key, other in kind.declared.items() if today in (key, other.renamed)]
            old = [result.pop(key, None) for key in names]
            if option.default == {} and old[0]:
                value = as_pairs(f"`{name}`", old[0]) | as_pairs(f"`{name}`", value)
        result[name] = value
    return result


class VariantOptions(Options):
    variants: Option[Variants, Variants | None] = Option(
        tidy_variants,
        None,
        "",
        "What-ifs by name, each with the options that it changes. Their orders are set side by side.",
        needs="load",
        repeats=False,
    )

    def _check(self) -> None:
        allowed = [name for name, option in self.declared.items() if option.repeats]
        for name, changes in (self.variants or {}).items():
            if not changes:
                raise InputError(f"The variant '{name}' changes nothing. Give it an option, or leave it out.")
            if unknown := [key for key in changes if key not in allowed]:
                advice = suggestion(unknown[0], allowed)
                raise InputError(f"The variant '{name}' cannot change '{unknown[0]}'. {advice}")
