"""A command's flags, made from the declarations of its options. Values pass on as text."""

from collections.abc import Callable
from functools import partial
from typing import Any

import click

from solargis._core.declare import Option, Options, as_text
from solargis._core.spelling import flag_of, respell
from solargis.cli.console import Console, console
from solargis.cli.help import Flag, GroupedHelp
from solargis.errors import InputError
from solargis.options.fetch import DOWNLOADS
from solargis.options.run import RUNNING

_LISTING = ("--canopy", "--dsm")
VERBOSITY = [
    Flag(["-q", "--quiet"], RUNNING, count=True, help="Print only warnings and errors; twice, only errors."),
    Flag(["-v", "--verbose"], RUNNING, count=True, help="Print timings, and the traceback of a fault."),
]
_DRY_RUN = Flag(["--dry-run"], DOWNLOADS, is_flag=True, help="Say what --fetch would download, and stop.")
_NO_FLAG = ("progress", "announce", "variants")  # the console shows the first two; the last is a table


def flag_for(option: Option[Any, Any], *, required: bool = False) -> Flag:
    """Return an option's flag, whose help ends with its choices and its default."""
    text = respell(option.help)
    if words := [choice for choice in option.choices if choice[0].isalnum()]:
        text += f" One of {', '.join(words)}."
    if option.shown or (option.metavar and option.default not in (None, {})):
        text += f"  [{option.shown or as_text(option.default)}]"
    names = ["-o", "--output"] if option.name == "output" else [flag_of(option.name)]
    form: dict[str, Any] = (
        {"metavar": option.metavar, "multiple": option.many} if option.metavar else {"is_flag": True}
    )
    common, hidden = option.common or required, bool(option.renamed)
    return Flag(names, option.group, common=common, help=text, hidden=hidden, required=required, **form)


class Command(GroupedHelp):
    """A command whose function takes the console, and the options of `kind` as keywords."""

    def __init__(self, function: Callable[..., None], kind: type[Options], *extra: Flag) -> None:
        self.function, self.kind = function, kind
        parameters: list[click.Parameter] = []
        for name in dict.fromkeys([*kind.positional, *kind.declared]):
            option = kind.declared[name]
            if name == "dem" and option.required:
                parameters.append(click.Argument([name], nargs=-1, required="fetch" not in kind.declared))
            elif name not in _NO_FLAG:
                parameters.append(flag_for(option, required=name in kind.positional))
        if "fetch" in kind.declared:
            parameters.append(_DRY_RUN)
        self.names = {str(parameter.name) for parameter in (*parameters, *extra, *VERBOSITY)}
        name = function.__name__.strip("_")
        super().__init__(
            name, params=[*parameters, *extra, *VERBOSITY], callback=self.run, help=function.__doc__
        )

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Let several files follow `_LISTING` flags, or a shell's pattern would add tree heights to the DEM.

        Where no DEM has come yet, the words after the first are the DEM.
        """
        valued = {name for one in self.params if not getattr(one, "is_flag", True) for name in one.opts}
        has_dem = not any(isinstance(one, click.Argument) for one in self.params)
        words: list[str] = []
        for word in args:
            if not word.startswith("-") and not (words and words[-1] in valued):
                if has_dem and len(words) > 1 and words[-2] in _LISTING:
                    words.append(words[-2])
                has_dem |= not (len(words) > 1 and words[-2] in _LISTING)
            words.append(word)
        return super().parse_args(ctx, words)

    def run(
        self, quiet: int = 0, verbose: int = 0, keys: frozenset[str] = frozenset(), **values: object
    ) -> None:
        """Carry the command out. Messages name the options in `keys` as a study file's keys."""
        with console(Console(quiet, verbose, keys)) as out:
            given = {name: value for name, value in values.items() if value is not False and value != ()}
            if given.get("fetch"):
                given["announce"] = partial(out.announce, stop=bool(given.pop("dry_run", False)))
            elif "fetch" in self.kind.declared:
                if given.get("dry_run"):
                    raise InputError("`dry_run` has no effect alone. Add `fetch`, or leave it out.")
                if "dem" in self.kind.positional and "dem" not in given:
                    raise InputError(
                        "No DEM is given. Name its files or folders, or add `fetch` to download one."
                    )
            self.function(out, **given)


def command(kind: type[Options], *extra: Flag) -> Callable[[Callable[..., None]], Command]:
    return lambda function: Command(function, kind, *extra)
