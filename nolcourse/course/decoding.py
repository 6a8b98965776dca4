"""Reading text whose encoding is not stated."""

import json
import re
from collections.abc import Callable

import charset_normalizer

WESTERN = "cp1252"
_LATIN_PAGES = [WESTERN, "cp1250", "cp1254", "cp1257", "mac_roman", "cp850"]
_OTHER_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]


def decode(data: bytes, plausible: Callable[[str], int]) -> tuple[str, str]:
    """Return the text, and the code page that was assumed if it is not Unicode.

    Among the code pages for its script, the one whose text is most `plausible` is taken. In text
    that is UTF-8 but for a few bytes, as when another program has edited it, those are Western.

    >>> decode("η, κ, ".encode() + b"caf\\xe9", bool), decode("η".encode("utf-16"), bool)
    (('η, κ, café', 'cp1252'), ('η', ''))
    """
    try:
        return data.decode(json.detect_encoding(data)), ""
    except UnicodeError:
        pass
    text, stray = data.decode("utf-8", "surrogateescape"), re.compile("[\udc80-\udcff]")
    if len(re.findall("[^\0-\x7f]", text)) >= 2 * len(stray.findall(text)):
        return stray.sub(_as_western, text), WESTERN
    words = re.findall(rb"[A-Za-z\x80-\xff]{2,}", data)
    words = [word for word in words if not word.isascii()]
    letters, pages = b"".join(words), _LATIN_PAGES
    if 2 * sum(byte >= 0x80 for byte in letters) > len(letters):  # not a Latin script
        guesses = charset_normalizer.from_bytes(b" ".join(words), cp_isolation=_OTHER_PAGES)
        pages = [guess.encoding for guess in guesses] + _OTHER_PAGES + pages

    def merit(page: str) -> tuple[int, bool]:
        text = data.decode(page, "replace")
        return plausible(text), "\ufffd" not in text

    page = max(pages, key=merit)
    return data.decode(page, "replace"), page


def _as_western(stray: re.Match[str]) -> str:
    return bytes([ord(stray[0]) - 0xDC00]).decode(WESTERN, "replace")
