"""A command's help in titled groups: the common flags for ``--help``, and all for ``--help-all``."""

from collections.abc import Sequence
from typing import Any

import click

_SHOW_ALL = "solargis.help_all"  # a key of the context's `meta`


class Flag(click.Option):
    """A flag with the title of its group, and whether ``--help`` lists it."""

    def __init__(self, names: Sequence[str], group: str, *, common: bool = False, **settings: Any) -> None:
        super().__init__(names, **settings)
        self.group, self.common = group, common


def _show_all(context: click.Context, _: click.Parameter, asked: bool) -> None:
    if asked:
        context.meta[_SHOW_ALL] = True
        click.echo(context.get_help())
        context.exit()


_HELP_ALL = click.Option(
    ["--help-all"],
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_all,
    help="List every flag.",
)


class GroupedHelp(click.Command):
    """A command whose parameters are arguments and `Flag`s."""

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        return [*super().get_params(ctx), _HELP_ALL]

    def groups(self) -> dict[str, list[Flag]]:
        """Return the flags by title. Groups with common flags come first, and within each those flags."""
        flags = [flag for flag in self.params if isinstance(flag, Flag) and not flag.hidden]
        groups: dict[str, list[Flag]] = {}
        for flag in sorted(flags, key=lambda flag: not flag.common):
            groups.setdefault(flag.group, []).append(flag)
        return groups

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[click.Parameter]] = {
            title: [flag for flag in flags if flag.common or ctx.meta.get(_SHOW_ALL)]
            for title, flags in self.groups().items()
        }
        sections["Help"] = self.get_params(ctx)[len(self.params) :]
        for title, flags in sections.items():
            if rows := [row for flag in flags if (row := flag.get_help_record(ctx))]:
                with formatter.section(title):
                    formatter.write_dl(rows)
