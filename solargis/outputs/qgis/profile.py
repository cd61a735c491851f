"""The Processing plugin as files: installed in a QGIS profile, or packed in an archive."""

import configparser
import contextlib
import json
import os
import re
import shutil
import sys
import tempfile
import zipfile
from pathlib import Path

from solargis._version import __version__
from solargis.errors import InputError
from solargis.outputs.qgis.wheel import WHEEL_NAME, wheel_bytes
from solargis.outputs.staging import Staging

PLUGIN = "solargis_processing"  # as `solargis` it would hide the library from QGIS's console
_SOURCE = Path(__file__).resolve().parents[2] / "qgis_plugin"


def find_profiles(wanted: str | None = None) -> list[Path]:
    """Return the profile that a folder or a name gives, or else the one that each QGIS starts with."""
    if wanted and (os.sep in wanted or "/" in wanted or wanted in (".", "~")):
        folder = Path(wanted).expanduser().absolute()
        if not _settings_files(folder) and not (folder / "qgis.db").exists():
            raise InputError(
                f"`profile` {wanted} is not a QGIS profile. In QGIS, Settings, User Profiles, "
                "Open Active Profile Folder shows the one in use."
            )
        return [folder]
    three, four = (_data_folder() / "QGIS" / f"QGIS{major}" / "profiles" for major in (3, 4))
    # On its first start QGIS 4 takes over a profile of QGIS 3, but not its plugins. So it gets its own copy
    # now, also where it has never run.
    roots = [four] if four.is_dir() and not three.is_dir() else [three, four]
    if not wanted:
        return [root / _starting_profile(root if root.is_dir() else three) for root in roots]
    used = [root for root in roots if root.is_dir()]
    found = [folder for root in used for folder in sorted(root.iterdir()) if folder.is_dir()]
    if not any(folder.name == wanted for folder in found):
        names = ", ".join(dict.fromkeys(folder.name for folder in found)) or "none"
        raise InputError(f"QGIS has no profile '{wanted}' (it has: {names}). Give a name or a folder.")
    return [root / wanted for root in roots if root / wanted in found or root == four]


def install_plugin(profiles: list[Path], *, overwrite: bool = False) -> list[Path]:
    """Copy the plugin into each profile, tied to this Python, switch it on, and return its folders."""
    # -P keeps a folder named solargis in QGIS's working directory from being imported instead.
    record = json.dumps({"command": [sys.executable, "-P", "-m", "solargis"]})
    files = _plugin_files() | {"engine.json": record.encode()}
    targets = [profile / "python" / "plugins" / PLUGIN for profile in profiles]
    for target in targets:
        if os.path.lexists(target) and not overwrite and _contents(target) != files:
            raise InputError(f"{target} holds another version of the plugin. `overwrite=True` replaces it.")
    for profile, target in zip(profiles, targets, strict=True):
        _start_qgis_4(profile.parent)
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".solargis-", dir=target.parent) as scratch:
            (draft := Path(scratch, "new")).mkdir()
            for name, content in files.items():
                (draft / name).write_bytes(content)
            if os.path.lexists(target):
                target.rename(Path(scratch, "old"))
            draft.rename(target)
        maker = "qgis.org" if sys.platform == "darwin" else "QGIS"
        major = 4 if "QGIS4" in profile.parts else 3
        files_of_settings = _settings_files(profile)
        if not any(path.stem >= f"QGIS{major}" for path in files_of_settings):
            files_of_settings.append(profile / maker / f"QGIS{major}.ini")
        for settings in files_of_settings:
            _switch_on(settings)
    return targets


def pack_plugin(path: Path, *, overwrite: bool = False) -> None:
    """Write the archive for QGIS's Install from ZIP. It carries solargis, and suits any computer."""
    if path.suffix.lower() != ".zip":
        raise InputError(f"The output '{path}' must end in .zip.")
    with (
        Staging(path.parent, [path.name], overwrite=overwrite) as staging,
        zipfile.ZipFile(staging.draft / path.name, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        for name, content in _plugin_files().items():
            archive.writestr(f"{PLUGIN}/{name}", content)


def _start_qgis_4(root: Path) -> None:
    """Give a new folder of QGIS 4's profiles the names of those of QGIS 3, and the choice among them."""
    earlier = root.parent.parent / "QGIS3" / root.name
    if root.parent.name == "QGIS4" and not root.exists() and earlier.is_dir():
        root.mkdir(parents=True)
        for path in earlier.iterdir():
            if path.is_dir():
                (root / path.name).mkdir()
            elif path.name == "profiles.ini":
                shutil.copyfile(path, root / path.name)


def _plugin_files() -> dict[str, bytes]:
    files = {path.name: path.read_bytes() for path in sorted(_SOURCE.glob("[!.]*.*"))}
    files["metadata.txt"] = files["metadata.txt"].replace(b"=unpacked", f"={__version__}".encode())
    return files | {WHEEL_NAME: wheel_bytes()}


def _contents(folder: Path) -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in folder.glob("*") if path.is_file()}


def _data_folder() -> Path:
    if sys.platform == "win32":
        return Path(os.environ.get("APPDATA") or Path.home() / "AppData" / "Roaming")
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Application Support"
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")


def _starting_profile(root: Path) -> str:
    choices = configparser.ConfigParser(interpolation=None, strict=False)
    with contextlib.suppress(configparser.Error):
        choices.read(root / "profiles.ini", encoding="latin-1")
    keys = ["lastProfile", "defaultProfile"]
    if choices.get("core", "selectionPolicy", fallback="0") == "1":  # always the default one
        keys.reverse()
    names = (choices.get("core", key, fallback="").strip('"') for key in keys)
    return next((name for name in names if name and (root / name).is_dir()), "default")


def _settings_files(profile: Path) -> list[Path]:
    return sorted(profile.glob("*/QGIS[34].ini"))


def _switch_on(settings: Path) -> None:
    """Set one line of QGIS's settings. No INI parser is used, since none keeps Qt's escapes as they are."""
    settings = settings.resolve()
    before = settings.read_bytes() if settings.exists() else b""
    end = b"\r\n" if b"\r\n" in before else b"\n"
    entry = f"{PLUGIN}=true".encode() + end
    if section := re.search(rb"(?m)^\[PythonPlugins\]\r?\n((?:(?!\[).*\n?)*)", before):
        others = re.sub(rb"(?m)^%b *=.*\n?" % PLUGIN.encode(), b"", section[1])
        after = before[: section.start(1)] + entry + others + before[section.end(1) :]
    else:
        after = (before + end if before else b"") + b"[PythonPlugins]" + end + entry
    settings.parent.mkdir(parents=True, exist_ok=True)
    draft = settings.with_name(f".{settings.name}.solargis")
    draft.touch(0o600)  # the settings may hold passwords
    draft.write_bytes(after)
    if before:
        shutil.copymode(settings, draft)
    draft.replace(settings)
