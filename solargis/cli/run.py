"""`solargis run`: a study file becomes the options of its command."""

import copy
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from solargis._core.declare import Option, as_pairs
from solargis.cli.commands import STUDIES
from solargis.cli.console import Console, console
from solargis.cli.flags import Command
from solargis.cli.help import Flag, GroupedHelp
from solargis.errors import InputError, choose, suggestion
from solargis.options.corrections import warn_of_corrections
from solargis.options.run import OUTPUT, RunOptions
from solargis.options.variants import changed, tidy_variants

_REMOTE = re.compile(r"://|^[/\\]{2}|^/vsi", re.I)
_OWN = [
    Flag(["-o", "--output"], OUTPUT, common=True, metavar="PATH", help="Write here instead."),
    Flag(["--variant"], "Study file", common=True, metavar="NAME", help="Run this variant as a whole study."),
    Flag(["--allow-network"], "Study file", common=True, is_flag=True, help="Let the study use the network."),
]


def _flags() -> list[Flag]:
    """Return the flags of every command that a study file can describe, each once and optional."""
    flags = {flag.name: flag for flag in _OWN}
    for command in STUDIES.values():
        for flag in command.params:
            if isinstance(flag, Flag) and flag.name not in flags:
                flags[flag.name] = own = copy.copy(flag)
                own.required, own.common = False, flag.name in ("overwrite", "resume", "workers", "load")
    return list(flags.values())


@click.command("run", cls=GroupedHelp, params=[*_flags()])
@click.argument("study", type=click.Path(readable=False, path_type=Path))
def run(study: Path, allow_network: bool, variant: str | None, **flags: Any) -> None:
    """Run the command that a study file describes.

    The file is TOML, and paths in it are relative to it. Any flag of its command may follow, and then
    replaces the file's value.

    \b
    Example:
      solargis run study/study.toml --load 1.5 -o smaller-load/
    """
    with console(Console(flags["quiet"], flags["verbose"])):
        from solargis.options.study_file import read_study

        name, keys = read_study(study)
        command = STUDIES[choose(f"{study}: the command", name, STUDIES)]
        given = _given(command, flags)
        listed = keys.pop("variants", None) or keys.pop("variant", None)
        variants = _variants(study, command, listed, allow_network) if listed else {}
        values = _values(study, command, keys, allow_network)
        if variant:
            if not variants:
                raise InputError(f"{study} lists no variants. Leave --variant out.")
            values = changed(command.kind, values, variants[choose("--variant", variant, variants)])
        elif variants:
            values["variants"] = variants
        values = changed(command.kind, values, given)
        _check_complete(study, command, values)
        warn_of_corrections(study, str(command.name), values)
    running = {*RunOptions.declared, "quiet", "verbose"} - keys.keys()
    command.run(keys=frozenset(command.names - running - given.keys()), **values)


def _given(command: Command, flags: dict[str, Any]) -> dict[str, Any]:
    """Return the flags that were given. Those of how to run are ignored by a command that lacks them."""
    given = {name: value for name, value in flags.items() if value}
    if foreign := sorted(given.keys() - command.names - {*RunOptions.declared, "output"}):
        raise InputError(f"`{foreign[0]}` is not an option of this study's command, {command.name}.")
    return {name: value for name, value in given.items() if name in command.names}


def _values(study: Path, command: Command, keys: dict[str, Any], allow_network: bool) -> dict[str, Any]:
    """Return the checked keys of a study file as its command's options."""
    if "scheduler" in keys:
        raise InputError(
            f"{study}: a study file may not name a 'scheduler'. Give --scheduler on the command line."
        )
    if keys.get("fetch") is True and not allow_network:
        raise InputError(
            f"{study}: the key 'fetch' would download, and tell the services the place. "
            "Add --allow-network if you want that."
        )
    if unknown := [key for key in keys if key not in command.names]:
        advice = suggestion(unknown[0], sorted(command.names))
        raise InputError(f"{study}: '{unknown[0]}' is not a key of the command {command.name}. {advice}")
    declared = command.kind.declared
    return {key: _value(study, key, value, declared.get(key), allow_network) for key, value in keys.items()}


def _variants(study: Path, command: Command, listed: Any, allow_network: bool) -> dict[str, dict[str, Any]]:
    """Return the checked changes of each variant."""
    if "variants" not in command.kind.declared:
        raise InputError(f"{study}: only the command corridor has variants.")
    variants = tidy_variants(f"{study}: 'variants'", listed)
    return {name: _values(study, command, keys, allow_network) for name, keys in variants.items()}


def _check_complete(study: Path, command: Command, values: dict[str, Any]) -> None:
    needed = [str(parameter.name) for parameter in command.params if parameter.required]
    if "dem" in command.kind.positional and not values.get("fetch"):
        needed.insert(0, "dem")
    if lacking := [key for key in needed if values.get(key) in (None, [])]:
        raise InputError(f"{study} lacks the key '{lacking[0]}', which {command.name} needs. Add it.")
    if isinstance(values.get("output"), str):
        _protect(study, Path(values["output"]))


def _value(study: Path, key: str, value: Any, option: Option[Any, Any] | None, allow_network: bool) -> Any:
    """Return a key's value with its paths located, after refusing what TOML allows and no option takes."""
    if option is None or not option.metavar:
        if not isinstance(value, bool):
            raise InputError(
                f"{study}: the key '{key}' must be true or false, without quotes, not '{value}'."
            )
    elif option.default == {} and value not in ([], ""):
        pairs = as_pairs(f"{study}: in '{key}',", value).items()
        single = replace(option, default=None)
        return {name: _value(study, key, item, single, allow_network) for name, item in pairs}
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
