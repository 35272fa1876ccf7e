"""The points in the geometry columns of GeoPackage and SpatiaLite."""

import math
import struct
from typing import NamedTuple

GEOMETRY_TYPES = ("POINT", "LINESTRING", "POLYGON", "CURVE", "SURFACE", "GEOMETRY")  # as part of a declared type
WGS84 = 4326
ENVELOPE_BYTES = (0, 32, 48, 48, 64)  # by the code in a GeoPackage header's flags
POINT_CODES = (1, 1001, 2001, 3001)  # plain, and with a height, a measure or both


class Point(NamedTuple):
    x: float
    y: float
    is_in_degrees: bool


def _order(flag: int) -> str:
    return "<" if flag & 1 else ">"


def point_of(blob: object) -> Point | None:
    """None for any other shape, for an empty point, and for bytes that are no geometry."""
    if not isinstance(blob, bytes):
        return None
    try:
        if blob.startswith(b"GP"):
            (system,) = struct.unpack_from(_order(blob[3]) + "i", blob, 4)
            start = 8 + ENVELOPE_BYTES[blob[3] >> 1 & 7]
            code, x, y = struct.unpack_from(_order(blob[start]) + "Idd", blob, start + 1)
        else:  # SpatiaLite always has a bounding box, and a mark after it
            system, mark, code, x, y = struct.unpack_from(_order(blob[1]) + "i32xcIdd", blob, 2)
            if mark != b"|":
                return None
    except (IndexError, struct.error):
        return None
    is_point = code in POINT_CODES and math.isfinite(x) and math.isfinite(y)
    return Point(x, y, system == WGS84) if is_point else None
