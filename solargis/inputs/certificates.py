"""The certificates that a secure connection trusts: the system's, and REQUESTS_CA_BUNDLE's or certifi's.

A company that inspects traffic puts its own certificate into the system's store, which neither requests nor
GDAL reads by itself.
"""

import functools
import hashlib
import os
import ssl
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import requests
import truststore
from requests.adapters import HTTPAdapter

from solargis._core.cache import cache_folder
from solargis.errors import InputError

_VARIABLES = ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE")  # requests takes the first that is set
_DER_START = b"\x30\x82"  # an ASN.1 sequence with a length of two bytes


def named_bundle() -> str | None:
    """Return the file or folder of certificates that the environment names; refuse one that is of no use."""
    variable = next(filter(os.environ.get, _VARIABLES), None)
    return variable and _checked(variable, os.environ[variable])


@functools.cache
def _checked(variable: str, path: str) -> str:
    try:
        if not os.path.isdir(path):
            ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(path)
    except ssl.SSLError:
        if Path(path).read_bytes().startswith(_DER_START):
            raise InputError(
                f"{variable} names {path}, a certificate in the binary DER format, but it must be PEM. "
                "Export it as Base-64, or run: openssl x509 -inform der -in FILE -out company.pem"
            ) from None
        raise InputError(f"{variable} names {path}, which holds no certificate. Name a PEM file.") from None
    except OSError as error:
        raise InputError(
            f"{variable} names {path}, which cannot be read ({error.strerror}). Correct it, or unset it."
        ) from None
    return path


class SystemTrust(HTTPAdapter):
    """Has requests trust the system's store as well as its own bundle."""

    def __init__(self) -> None:
        super().__init__()
        self._context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)

    def build_connection_pool_key_attributes(self, *arguments: Any, **keywords: Any) -> Any:
        host, pool = super().build_connection_pool_key_attributes(*arguments, **keywords)
        return host, pool | {"ssl_context": self._context}


def bundle_for_gdal() -> str:
    """Return one PEM file of all that is trusted, since GDAL takes nothing else."""
    path = _joined_bundle(named_bundle(), ssl.get_default_verify_paths(), cache_folder())
    if not path.exists():  # the cache may be deleted at any time
        _joined_bundle.cache_clear()
        return bundle_for_gdal()
    return str(path)


@functools.cache
def _joined_bundle(named: str | None, system: ssl.DefaultVerifyPaths, cache: Path) -> Path:
    context = ssl.create_default_context()  # it loads the system's file, or the stores of Windows
    own = named or requests.certs.where()
    for source in map(Path, filter(None, (own, system.capath))):
        for file in sorted(source.glob("*.[0-9]")) if source.is_dir() else [source]:
            with suppress(OSError):
                context.load_verify_locations(file)
    pem = "".join(map(ssl.DER_cert_to_PEM_cert, context.get_ca_certs(binary_form=True)))
    if named and os.path.isfile(named):  # it may be a server's own certificate, which that list leaves out
        pem += Path(named).read_text(encoding="ascii", errors="ignore")
    bundle = cache / f"trusted-{hashlib.sha256(pem.encode()).hexdigest()[:12]}.pem"
    with suppress(OSError):
        cache.mkdir(parents=True, exist_ok=True)
        if not bundle.exists():
            with tempfile.NamedTemporaryFile(dir=cache, delete=False) as draft:
                draft.write(pem.encode())
            os.replace(draft.name, bundle)
    return bundle if bundle.exists() else Path(own)
