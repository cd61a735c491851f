"""The running solargis as a wheel, which the plugin carries so that it can set the program up by itself.

It is packed from the installed files, since an installed solargis has neither its pyproject.toml nor a
build backend. The format is that of https://packaging.python.org/specifications/binary-distribution-format.
"""

import base64
import hashlib
import io
import zipfile
from importlib import metadata
from pathlib import Path

from solargis._version import __version__
from solargis.errors import SolargisError

WHEEL_NAME = f"solargis-{__version__}-py3-none-any.whl"
_PACKAGE = Path(__file__).resolve().parents[2]
_INFO = f"solargis-{__version__}.dist-info"
_WHEEL = b"Wheel-Version: 1.0\nGenerator: solargis\nRoot-Is-Purelib: true\nTag: py3-none-any\n"


def wheel_bytes() -> bytes:
    """Return the wheel. The same files give the same bytes."""
    files = _files_in(_PACKAGE, "solargis") | _dist_info()
    if (_PACKAGE.parent / "pyproject.toml").exists():  # a checkout has the sample beside the package
        files |= _files_in(_PACKAGE.parent / "sample_data", "solargis/sample_data")
    record = [f"{name},sha256={_digest(content)},{len(content)}\n" for name, content in files.items()]
    files[f"{_INFO}/RECORD"] = "".join([*record, f"{_INFO}/RECORD,,\n"]).encode()
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as wheel:
        for name, content in files.items():
            wheel.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)  # without today's date
    return packed.getvalue()


def _files_in(folder: Path, prefix: str) -> dict[str, bytes]:
    paths = (path.relative_to(folder) for path in sorted(folder.rglob("*")) if path.is_file())
    kept = (path for path in paths if not any(part.startswith((".", "__pycache__")) for part in path.parts))
    return {f"{prefix}/{path.as_posix()}": (folder / path).read_bytes() for path in kept}


def _dist_info() -> dict[str, bytes]:
    installed = next(iter(metadata.distributions(name="solargis")), None)
    if installed is None or installed.version != __version__:
        raise SolargisError(f"solargis {__version__} is not installed in this Python. Install it with pip.")
    texts = {name: installed.read_text(name) for name in ("METADATA", "entry_points.txt", "licenses/LICENSE")}
    files = {f"{_INFO}/{name}": text.encode() for name, text in texts.items() if text}
    return files | {f"{_INFO}/WHEEL": _WHEEL}


def _digest(content: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
