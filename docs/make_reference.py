"""Write the reference of flags and of columns from their declarations: `python docs/make_reference.py`."""

from pathlib import Path

import click

from solargis._core.columns import Table
from solargis._core.spelling import respell
from solargis.cli.help import GroupedHelp
from solargis.cli.main import cli
from solargis.towers import columns as corridor
from solargis.zones import table as zones

FOLDER = Path(__file__).parent / "reference"
_MADE = "<!-- Written by docs/make_reference.py. Change the declarations, and run it again. -->"
_COMMANDS = ("map", "zones", "terrain", "corridor", "site", "check", "fetch")


def table(heads: tuple[str, ...], rows: list[tuple[str, ...]]) -> list[str]:
    lines = [heads, ("---",) * len(heads), *rows]
    return ["| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines] + [""]


def flags() -> list[str]:
    """List each flag once, under its group, with the commands that take it in that meaning."""
    groups: dict[str, dict[tuple[str, str], list[str]]] = {}
    for name in _COMMANDS:
        command = cli.get_command(click.Context(cli), name)
        assert isinstance(command, GroupedHelp)
        for title, members in command.groups().items():
            for flag in members:
                usage = f"{', '.join(flag.opts)} {flag.metavar or ''}".strip()
                text = " ".join((flag.help or "").split())
                if limits := getattr(command.kind.declared.get(flag.name), "limits", None):
                    text += " From {:,.10g} to {:,.10g}.".format(*limits)
                groups.setdefault(title, {}).setdefault((usage, text), []).append(name)
    lines = [
        "# Flags",
        "",
        "Defaults stand in square brackets. In Python and in study files, `--far-dem` is `far_dem`.",
        "",
    ]
    for title, members in groups.items():
        rows = [(f"`{usage}`", text, ", ".join(names)) for (usage, text), names in sorted(members.items())]
        lines += [f"## {title}", "", *table(("flag", "meaning", "commands"), rows)]
    return lines


def columns() -> list[str]:
    def section(name: str, declared: Table, flags: dict[str, str]) -> list[str]:
        rows = [(f"`{each.name}`", each.unit, f"{each.label}. {each.meaning}") for each in declared.columns]
        lines = [f"## {name}", "", declared.meaning, "", *table(("column", "unit", "meaning"), rows)]
        if "flags" in declared.by_name:
            lines += table(
                ("flag", "meaning"), [(f"`{flag}`", respell(text)) for flag, text in flags.items()]
            )
        return lines

    lines = [
        "# Columns",
        "",
        "A corridor study writes those of these tables and columns that apply to it, as CSV files and as "
        "layers of `towers.gpkg`. The last table is that of `solargis zones`. Where one of your own columns "
        "has the name of one of ours, it gets `user_` in front.",
        "",
    ]
    for name, declared in corridor.TABLES.items():
        lines += section(name, declared, corridor.FLAGS)
    return lines + section("zones", zones.ZONES, zones.FLAGS)


def pages() -> dict[Path, str]:
    return {FOLDER / f"{page.__name__}.md": "\n".join([_MADE, "", *page()]) for page in (flags, columns)}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8", newline="\n")
