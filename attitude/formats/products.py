"""How each mission's product is recognised. Its reader, in `missions`, is imported on use."""

import re
from collections.abc import Callable
from typing import Any

from attitude.errors import AttitudeError
from attitude.formats.format import Format
from attitude.formats.source import Source

_RULES = ("on_bad", "max_gap", "normalize", "to_frame")
_ISD_KEY = re.compile(
    rb'"(instrument_po(inting|sition)|body_rotation|naif_keywords|name_(model|platform)|'
    rb'isis_camera_version)"\s*:'
)
_SCA1B = re.compile(
    rb"(?i)ipSCA1BF|- qual_rss:|END OF (YAML )?HEADER\s+\d+\s+[A-D]\s+\d+(\s+\S+){5}\s+[01]{8}\s"
)


def _fits_with(*layouts: str) -> Callable[[Source], bool]:
    """A test for a table with all the columns of a layout, which loads astropy for FITS alone."""

    def test(source: Source) -> bool:
        if not source.head.startswith(b"SIMPLE  ="):
            return False
        from attitude.formats.fits_tables import open_fits

        try:
            with open_fits(source) as tables:
                found = [{table.name, *table.units} for table in tables]
        except AttitudeError:
            return False  # The reader of plain FITS says what is wrong.
        return any(names.issuperset(layout.split()) for names in found for layout in layouts)

    return test


def _xml_with(root: bytes) -> re.Pattern[bytes]:
    prologue = rb"(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE.*?(?=<\w))*+"
    return re.compile(rb"(?s)\A%s<(?:[\w.-]+:)?%s" % (prologue, root))


def _is_isd(source: Source) -> bool:
    return source.head.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{") and bool(
        _ISD_KEY.search(source.text_head)
    )


def _is_sca1b(source: Source) -> bool:
    start = source.head[:400].replace(b"\0", b"").upper()
    if b"PRODUCER AGENCY" not in start and b"HEADER:" not in start:
        return False
    head = source.text_head or source.head
    # The alignments between instruments, such as QSA1B, have the same columns.
    is_alignment = re.search(rb"(?i)ipQ\w\w1BF|\btitle:.*(align|Q\w\w1B)", head)
    return bool(_SCA1B.search(head)) and not (is_alignment or re.match("Q..1B", source.path.name))


def _product(name: str, *options: str, **rest: Any) -> Format:
    reader = f"attitude.formats.missions.{name}:read"
    return Format(name, read=reader, read_options=[*_RULES, *options], **rest)


def _fits_product(name: str, *layouts: str) -> Format:
    signature = _fits_with(*layouts)
    return _product(name, "epoch", "time_scale", signature=signature, binary=True, as_table="fits")


FORMATS = (
    _fits_product("ogip", "TIME QPARAM", "PREFILTER TIME QUATERNION"),
    _fits_product("chandra", "TIME Q_ATT"),
    _fits_product("fermi", "START STOP QSJ_4", "SCLK_UTC QSJ_4"),
    _product("sentinel1", signature=_xml_with(rb"product[\s>].*?[<:]adsHeader\b")),
    _product("sentinel2", signature=_xml_with(rb"Level-\w+_(?i:DataStrip)_ID\b")),
    _product("isd", signature=_is_isd),
    _product("orbex", "style", "time_scale", signature=re.compile(rb"(?i)\A\s*%=ORBEX")),
    _product("grace", signature=_is_sca1b, as_table="csv"),
)
