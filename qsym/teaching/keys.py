"""The key of a sheet: its questions as plain data, sealed into one line of text.

A key reads ``qsym<format>.<checksum>.<data>``. The data is JSON, masked so that no answer can
be read at a glance. It is not secret: the checksum is all it takes to unmask it. It is not
compressed either, because two builds of zlib may compress the same bytes differently.
"""

import base64
import hashlib
import json
import re
from typing import Any

from qsym.errors import LimitExceeded, ParseError

FORMAT = 1
KEY = re.compile(r"qsym(\d{1,4})\.([0-9a-f]{8})\.([A-Za-z0-9_=-]+)")


def seal(content: dict[str, Any]) -> str:
    """The key that holds ``content``.

    >>> unseal(seal({"exercise": "bank"}))
    {'exercise': 'bank'}
    """
    data = json.dumps(content, separators=(",", ":"), sort_keys=True).encode()
    checksum = _checksum(data)
    return f"qsym{FORMAT}.{checksum}.{base64.urlsafe_b64encode(_mask(data, checksum)).decode()}"


def unseal(key: object) -> dict[str, Any]:
    found = KEY.fullmatch(key) if isinstance(key, str) else None
    if not found:
        raise ParseError("teaching.damaged_key")
    version, checksum, masked = found.groups()
    require_known_format(int(version))
    try:
        data = _mask(base64.urlsafe_b64decode(masked), checksum)
    except ValueError:
        raise ParseError("teaching.damaged_key") from None
    if _checksum(data) != checksum:
        raise ParseError("teaching.damaged_key")
    return json.loads(data)


def require_known_format(version: object) -> None:
    if version not in range(1, FORMAT + 1):
        raise LimitExceeded("teaching.newer_format", found=str(version), known=str(FORMAT))


def _checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:8]


def _mask(data: bytes, checksum: str) -> bytes:
    stream = hashlib.shake_128(checksum.encode()).digest(len(data))
    return bytes(a ^ b for a, b in zip(data, stream, strict=True))
