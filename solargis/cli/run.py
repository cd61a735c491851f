"""`solargis run`: a study file becomes the options of its command."""

import re
from pathlib import Path
from typing import Any

import click

from solargis._core.declare import Option
from solargis.cli.commands import STUDIES
from solargis.cli.console import Console, console
from solargis.cli.flags import VERBOSITY, flag_for
from solargis.errors import InputError, choose, suggestion
from solargis.options.run import RunOptions

_REMOTE = re.compile(r"://|^[/\\]{2}|^/vsi", re.I)
_RUNNING = [flag_for(option) for name, option in RunOptions.declared.items() if name != "progress"]


@click.command("run", params=[*_RUNNING, *VERBOSITY])
@click.argument("study", type=click.Path(readable=False, path_type=Path))
@click.option("-o", "--output", metavar="PATH", help="Write here instead of where the study says.")
@click.option("--allow-network", is_flag=True, help="Let the study use the network.")
def run(study: Path, allow_network: bool, **flags: Any) -> None:
    """Run the command that a study file describes.

    The file is TOML, and paths in it are relative to it.
    """
    with console(Console(flags["quiet"], flags["verbose"]), computes=False):
        from solargis.options.study_file import read_study

        name, keys = read_study(study)
        target = STUDIES[choose(f"{study}: the command", name, STUDIES)]
        parameters = {str(parameter.name): parameter for parameter in target.params}
        if "scheduler" in keys:
            raise InputError(
                f"{study}: a study file may not name a 'scheduler'. Give --scheduler on the command line."
            )
        if keys.get("fetch") is True and not allow_network:
            raise InputError(
                f"{study}: the key 'fetch' would download, and tell the services the place. "
                "Add --allow-network if you want that."
            )
        values = {}
        for key, value in keys.items():
            if key not in parameters:
                raise InputError(
                    f"{study}: '{key}' is not a key of the command {name}. {suggestion(key, parameters)}"
                )
            values[key] = _value(study, key, value, target.kind.declared.get(key), allow_network)
        given = {key: value for key, value in flags.items() if value and key in parameters}
        values |= given
        for key, parameter in parameters.items():
            needed = (
                parameter.required
                or key == "dem"
                and key in target.kind.positional
                and not values.get("fetch")
            )
            if needed and values.get(key, []) == []:
                raise InputError(f"{study} lacks the key '{key}', which the command {name} needs. Add it.")
        if isinstance(values.get("output"), str):
            _protect(study, Path(values["output"]))
    as_keys = (parameters.keys() - flags.keys() | keys.keys() | {"output"}) - given.keys()
    target.run(keys=frozenset(as_keys), **values)


def _value(study: Path, key: str, value: Any, option: Option[Any, Any] | None, allow_network: bool) -> Any:
    """Return a key's value with its paths located, after refusing what TOML allows and no option takes."""
    if option is None or not option.metavar:
        if not isinstance(value, bool):
            raise InputError(
                f"{study}: the key '{key}' must be true or false, without quotes, not '{value}'."
            )
    elif isinstance(value, dict) and option.many and not option.file:
        return {name: _value(study, key, item, option, allow_network) for name, item in value.items()}
    elif isinstance(value, list) and value and not any(isinstance(item, list | dict) for item in value):
        items = [_value(study, key, item, option, allow_network) for item in value]
        return items[0] if len(items) == 1 else items
    elif isinstance(value, list | dict) or value == "":
        if not (value == [] and option.many):
            raise InputError(f"{study}: the key '{key}' needs a number, a text or a plain list of them.")
        return None
    elif isinstance(value, str) and not value.replace("\n", "").isprintable():
        raise InputError(
            f"{study}: the key '{key}' holds a control character. Write paths with / or in 'single quotes'."
        )
    elif option.file and _REMOTE.search(str(value)):
        if not allow_network:
            raise InputError(
                f"{study}: the key '{key}' names {value}, on the network. "
                "Add --allow-network if you trust it."
            )
    elif option.file and not (option.limits and isinstance(value, int | float)):
        path = study.parent / Path(str(value).replace("\\", "/")).expanduser()
        return str(path) if option.file != "maybe" or (isinstance(value, str) and path.is_file()) else value
    return value


def _protect(study: Path, output: Path) -> None:
    """Refuse to let the study file that a run saves replace one that a person wrote."""
    from solargis.options.study_file import SAVED_MARK

    saved = (output / "study.toml", output.parent / f"{output.stem}.study.toml")
    if any(path.exists() and path.samefile(study) for path in saved) and not study.read_bytes().startswith(
        SAVED_MARK.encode()
    ):
        raise InputError(
            f"{study} would be replaced by the copy that the run saves. Choose another 'output'."
        )
