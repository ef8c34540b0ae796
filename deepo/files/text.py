"""Decode a text file, whatever wrote it."""

import codecs

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(raw: bytes) -> str:
    """Follow a byte-order mark. Without one, try UTF-16, UTF-8 and then Windows-1252.

    A wrong guess of a code page can garble a name, but never a number.
    """
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding).lstrip("\ufeff")
    even, odd = raw[0:2000:2], raw[1:2000:2]
    if max(even.count(0), odd.count(0)) > len(even) / 2:
        return raw.decode("utf-16-le" if odd.count(0) > even.count(0) else "utf-16-be")
    try:
        return raw.decode("utf-8").lstrip("\ufeff")
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")
