"""Users' text files, in whatever encoding they were saved."""

import codecs
import re

from solargis.errors import InputError, warn
from solargis.inputs.archives import read_bytes
from solargis.inputs.local import FilePath, local_file

_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
# UTF-32 comes first because its mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp866", "koi8_r", "gb18030", "cp932", "cp949"]


def read_text(path: FilePath, encoding: str | None = None) -> str:
    """Return a text file's content, with every line ending as a line feed."""
    return decode(read_bytes(local_file(path)), str(path), encoding)


def decode(data: bytes, source: str, encoding: str | None = None, *, quiet: bool = False) -> str:
    """Return the text of `data` by its byte-order mark, else by `encoding`, else by a guess.

    The guess is reported, unless `quiet` says that no word of the text reaches a result.
    """
    encoding = marked_encoding(data) or encoding
    guessed = False
    try:
        try:
            text = data.decode(encoding or "utf-8")
        except UnicodeDecodeError:
            if encoding:
                raise
            encoding, guessed = _guess_code_page(data), True
            text = data.decode(encoding, errors="replace")
    except LookupError as error:
        raise InputError(f"`encoding` '{encoding}' is not known. Try utf-8, cp1252 or cp1251.") from error
    except ValueError as error:
        raise InputError(
            f"{source} is not valid {encoding} text. Save it as UTF-8, or give the right `encoding`."
        ) from error
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")  # DOS programs end a file with Ctrl-Z
    if is_binary(text):
        raise InputError(f"{source} is not a text file. Save it as CSV in UTF-8.")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(f"{source}, line {line} holds a zero byte, so the file is damaged. Export it again.")
    if guessed and not quiet:
        warn(f"{source} is not clean UTF-8 and was read as {encoding}. If names look wrong, give `encoding`.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def is_binary(text: str) -> bool:
    """Tell whether the start of decoded data has more control characters than text would."""
    return len(_CONTROL.findall(text, 0, 4096)) > 8


def marked_encoding(data: bytes) -> str | None:
    """Return the encoding that a byte-order mark, or the zero bytes of unmarked UTF-16, gives away."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2], data[1:4096:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.3 * len(high) and low.count(0) < 0.02 * len(low):
            return encoding
    return None


def _guess_code_page(data: bytes) -> str:
    # A few stray bytes in good UTF-8 are no reason to garble all the rest.
    lenient = data[:2_000_000].decode("utf-8", errors="replace")
    if len(re.findall(r"[^\0-\x7f]", lenient)) >= 4 * lenient.count("\ufffd") > 0:
        return "utf-8"
    # In Latin scripts accented letters stand among ASCII ones; elsewhere whole words are above 127.
    # Statistical detectors cannot tell Latin code pages apart from the few words of a table.
    sample = b"\n".join(line for line in data[:2_000_000].splitlines() if not line.isascii())[:20_000]
    in_words = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    if 2 * in_words <= len(re.findall(rb"[\x80-\xff]", sample)):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1251"
