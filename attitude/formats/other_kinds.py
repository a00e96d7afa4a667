"""Sound files that hold no attitude in a known format: what each is, and what to do with it."""

import re
from typing import NamedTuple

from attitude.advice import keyword
from attitude.errors import FormatError
from attitude.formats.source import Source


class OtherKind(NamedTuple):
    pattern: bytes
    """Matches from the start of the bytes, or of the decoded text."""
    name: str
    advice: str


_UNPACK = "Unpack it, and read the attitude file inside."
_EXPORT = "Export the attitude from it as CSV."
_NO_ATTITUDE = "Give the attitude file that goes with it."
_WITH_CK = "Read a C-kernel (.bc), and give this file in " + keyword("kernels") + "."
_GET_CK = "Attitude is in a C-kernel (.bc)."
_DATA = rb"(?=.*\n[ \t]*\\begindata\s)"
_PROLOG = rb"\s*(?:<\?.*?\?>\s*|<!--.*?-->\s*)*+"
_ROW = rb"\n(?=[^<>\n]*+\n)(?>[^\n]*?\d(?:[ \t,;|]++[-+.]*+\d[\d.eE+-]*+){3})[^\n]*+"
_NO_ROWS = rb"(?=\s*<)(?!.*%s%s)" % (_ROW, _ROW)
"""Tags above or around bare rows of numbers leave them a table."""

_POINTERS = (
    OtherKind(
        rb"version https://(git-lfs|hawser)\.github\.com/spec/",
        "a Git LFS pointer, which stands in for the real file",
        "Fetch that with `git lfs pull`, or download it from the repository's page.",
    ),
    OtherKind(
        rb"(/annex|[./]*\.git/annex)/objects/\S+\s*\Z",
        "a git-annex pointer, which stands in for the real file",
        "Fetch that with `git annex get`.",
    ),
)
"""No format can be meant by these, whatever the suffix or the user says."""

_KINDS = (
    OtherKind(rb"%PDF-", "a PDF document", "Get the data that it was made from."),
    OtherKind(rb"%!PS|\{\\rtf", "a formatted document", "Save the table in it as plain text."),
    OtherKind(rb"PK\x03\x04.*(word/_?[dr]|ppt/[_ps])", "an Office document", _EXPORT),
    OtherKind(rb"PK\x03\x04.{26}[^\0]+\.npy", "a zip archive of NumPy arrays (.npz)", _EXPORT),
    OtherKind(rb"PK(\x03\x04|\x05\x06|\x07\x08)", "a zip archive", _UNPACK),
    OtherKind(rb".{257}ustar[\0 ]", "a tar archive", _UNPACK),
    OtherKind(rb"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", _UNPACK),
    OtherKind(rb"Rar!\x1a\x07", "a RAR archive", _UNPACK),
    OtherKind(rb"\x28\xb5\x2f\xfd", "packed with Zstandard", "Unpack it with `zstd -d`."),
    OtherKind(rb"\x04\x22\x4d\x18", "packed with LZ4", "Unpack it with `lz4 -d`."),
    OtherKind(rb"\x1f\x9d", "packed with compress (.Z)", "Unpack it with `gzip -d`."),
    OtherKind(rb"\x89PNG\r\n", "a PNG image", _NO_ATTITUDE),
    OtherKind(rb"\xff\xd8\xff", "a JPEG image", _NO_ATTITUDE),
    OtherKind(rb"GIF8[79]a", "a GIF image", _NO_ATTITUDE),
    OtherKind(rb"II[*+]\0|MM\0[*+]", "a TIFF image", _NO_ATTITUDE),
    OtherKind(rb"BM.{4}\0{4}|RIFF.{4}WEBP", "an image", _NO_ATTITUDE),
    OtherKind(rb"\x93NUMPY", "a NumPy array (.npy)", _EXPORT),
    OtherKind(rb"\x80[\x04\x05]\x95|\x80[\x02\x03][c}\]]", "a Python pickle", _EXPORT),
    OtherKind(rb"SQLite format 3\0", "an SQLite database", _EXPORT),
    OtherKind(rb"CDF[\x01\x02\x05]", "a classic NetCDF-3 file", "Convert it with `nccopy -k nc4`."),
    OtherKind(rb"\x0e\x03\x13\x01", "an HDF4 file", "Convert it to HDF5 with `h4toh5`."),
    OtherKind(rb"\xcd\xf3\0\x01|\xcd\xf2\x60\x02", "a NASA CDF file", _EXPORT),
    OtherKind(rb"ULog\x01\x12\x35", "a PX4 log", "Make tables of it with `ulog2csv`."),
    OtherKind(rb"#ROSBAG V|\x89MCAP", "a ROS recording", _EXPORT),
    OtherKind(rb"\x7fELF", "a program", _NO_ATTITUDE),
    OtherKind(rb"\0\x05\x16\x07", "macOS's notes on a file", "Give the file without ._ in front."),
    OtherKind(rb"DAF/SPK", "a SPICE SPK kernel, which holds positions", _GET_CK),
    OtherKind(rb"DAF/PCK", "a SPICE PCK kernel, which orients planets and moons", _GET_CK),
    OtherKind(rb"DAS/|NAIF/DAS|DASETF", "a SPICE kernel of shapes or events", _GET_CK),
    OtherKind(rb"\s*KPL/PCK", "a SPICE PCK kernel of planetary constants", _GET_CK),
    OtherKind(rb"\s*KPL/IK", "a SPICE instrument kernel", _GET_CK),
    OtherKind(rb"\s*KPL/SCLK|%s.*SCLK_DATA_TYPE" % _DATA, "a SPICE clock kernel", _WITH_CK),
    OtherKind(rb"\s*KPL/LSK|%s.*DELTET/" % _DATA, "a SPICE leap-second kernel", _WITH_CK),
    OtherKind(rb"\s*KPL/|\s*\\begindata\s|%s" % _DATA, "a SPICE text kernel", _WITH_CK),
    *(
        OtherKind(
            rb"(?i)(.*\n)?[ \t]*(CCSDS|CIC)_%s_VERS\b|%s<(\w+:)?%s[\s>]" % (code, _PROLOG, code),
            f"a CCSDS {code.decode()}, which holds {content} and no attitude",
            "Give an AEM, APM or ACM.",
        )
        for code, content in (
            *((code, "an orbit") for code in (b"OEM", b"OPM", b"OMM", b"OCM")),
            (b"TDM", "tracking data"),
            (b"CDM", "a conjunction"),
        )
    ),
    OtherKind(
        rb"(?i)(.*\n)?[ \t]*BEGIN[ \t]+Ephemeris\b",
        "an STK ephemeris, which holds an orbit and no attitude",
        "Give an STK attitude file (.a).",
    ),
    OtherKind(
        rb"([^\n]*\n)?1 [ \w]{5}[A-Z ] [^\n]{60} *\n2 [ \w]{5} ",
        "a two-line element set (TLE), which holds an orbit",
        _NO_ATTITUDE,
    ),
    OtherKind(
        rb"(?i)%s%s<(!doctype\s+html|html|head|body|title)[\s>]" % (_NO_ROWS, _PROLOG),
        "a web page (HTML), as a download gives after an error or a request to log in",
        "Open it in a browser to see, and download the raw file again.",
    ),
    OtherKind(
        rb"%s<Error>\s*<Code>" % _PROLOG,
        "a server's error message in XML",
        "Read it to see what went wrong, and download the file again.",
    ),
    OtherKind(rb"%s(<!DOCTYPE\s+|<)svg[\s>]" % _PROLOG, "an SVG image", _NO_ATTITUDE),
    OtherKind(
        rb"%s<(\w+:)?Product_\w+[\s>]|PDS_VERSION_ID.*\^\w*TABLE *= *\(?\s*\"" % _PROLOG,
        "a PDS label",
        "Give the data file that it describes.",
    ),
    OtherKind(
        rb"%s\s*(<\?xml\s|<[!A-Za-z].*(</[\w:.-]+|/)>)" % _NO_ROWS,
        "XML, but not a CCSDS attitude message",
        _EXPORT,
    ),
)
_JSON = OtherKind(rb'\s*(\{\s*["}]|\[\s*([\[{"\]]|[-\d.eE]+\s*[,\]]))', "JSON", _EXPORT)


def refuse_pointer(source: Source) -> None:
    _refuse(source, _first_fit(source, _POINTERS))


def refuse_other_kind(source: Source, advice: str = "") -> None:
    """Raise if a file is of a known kind. `advice` replaces that about finding an attitude."""
    refuse_pointer(source)
    kind = _first_fit(source, _KINDS)
    # A table may have a line of JSON above it, but does not end as JSON does.
    if not kind and re.match(_JSON.pattern, source.text_head):
        kind = _JSON if source.text.data[-4096:].rstrip().endswith((b"}", b"]")) else None
    if kind and advice and kind.advice in (_EXPORT, _NO_ATTITUDE):
        kind = kind._replace(advice=advice)
    _refuse(source, kind)


def _first_fit(source: Source, kinds: tuple[OtherKind, ...]) -> OtherKind | None:
    heads = {source.head, source.text_head}
    return next((k for k in kinds if any(re.match(k.pattern, h, re.DOTALL) for h in heads)), None)


def _refuse(source: Source, kind: OtherKind | None) -> None:
    if kind:
        raise FormatError(f"the file is {kind.name}. " + kind.advice, path=source.path)
