"""The formats that come with the package. Each is imported on first use."""

import re
from typing import Any

from attitude.formats import products
from attitude.formats.format import Format, NativeFormat
from attitude.formats.options import COLUMNS, CONVENTIONS, Option, angle

_CCSDS_READING: dict[str, Any] = {
    "read": "attitude.formats.ccsds:read",
    "read_options": [
        "epoch",
        "normalize",
        "on_bad",
        "max_gap",
        Option(
            "v1_rates",
            "CCSDS 1.0 rates: angular_velocity or euler_derivatives.",
            metavar="MEANING",
            topic=CONVENTIONS,
        ),
    ],
}
_CCSDS_WRITE_OPTIONS = (
    Option("version", "The CCSDS version: 2.0 (the default) or 1.0.", metavar="N"),
    Option("xml", "Write CCSDS as XML, whatever the suffix.", type=bool),
)


def _ccsds_signature(kind: bytes) -> re.Pattern[bytes]:
    return re.compile(
        rb"(?im)^(?:[ \t]*(CCSDS|CIC)_%s_VERS\b|\A\s*<(?s:.*?)(?<=[<:])%s[\s>])" % (kind, kind)
    )


HDF5 = NativeFormat(
    "hdf5",
    suffixes=(".h5", ".hdf5", ".he5"),
    signature=re.compile(rb"(?s)\A(.{512})*?\x89HDF\r\n\x1a\n"),
    binary=True,
    generic=True,
    read="attitude.formats.hdf5:read",
    columns="attitude.formats.hdf5.reader:columns",
    read_options=["start", "stop"],
    write_all="attitude.formats.hdf5:write",
    write_options=["style"],
    read_graph="attitude.formats.hdf5:read_links",
    write_graph="attitude.formats.hdf5:write_links",
    summarize="attitude.formats.hdf5:summarize",
    open_stored="attitude.formats.hdf5.reader:open_stored",
)
CK = NativeFormat(
    "ck",
    suffixes=(".bc", ".ck"),
    signature=re.compile(
        rb"\A(\xef\xbb\xbf)?\s*('?DAF/(?!SPK|PCK)|'?NAIF/DAF|DAFETF\s)|\A..\0?D\0A\0F\0E\0T"
    ),
    binary=True,
    read="attitude.formats.ck:read",
    read_options=["from_frame", "to_frame", "kernels", "instrument", "normalize"],
    write_all="attitude.formats.ck:write",
    write_options=[
        "kernels",
        "instrument",
        "epoch",
        Option(
            "tolerance",
            "How closely a C-kernel follows other methods than slerp.",
            type=angle,
            metavar="ANGLE",
        ),
        Option(
            "ck_type",
            "The C-kernel's type: 3 (the default), or 5 for fewer samples of smooth motion.",
            type=int,
            metavar="N",
        ),
    ],
    read_graph="attitude.formats.ck:read_links",
    write_graph="attitude.formats.ck:write_links",
    companions="attitude.formats.ck.support_kernels:companion_paths",
)
# Frame kernels and meta-kernels. No suffix is claimed, since tables are named .tm too.
TEXT_KERNEL = Format(
    "text_kernel",
    signature=re.compile(
        rb"(?ms)\A\s*KPL/[FM]K|\A(?>.*?^[ \t]*\\begindata\s).*?(KERNELS_TO_LOAD|FRAME_\S+_CLASS)"
    ),
    read="attitude.formats.ck:read_listed",
    read_options=["from_frame", "to_frame", "kernels", "normalize"],
    read_graph="attitude.formats.ck:read_listed_links",
)
YAML = Format(
    "yaml",
    suffixes=(".yaml", ".yml"),
    signature=re.compile(rb"""(?im)(^|[{,])[ \t]*["']?format["']?[ \t]*:\s*["']?attitude-"""),
    read="attitude.formats.yaml:read",
    read_options=["normalize"],
    write_all="attitude.formats.yaml:write",
    write_options=["style"],
    read_graph="attitude.formats.yaml:read_links",
    write_graph="attitude.formats.yaml:write_links",
)
AEM = Format(
    "aem",
    suffixes=(".aem", ".xml"),
    signature=_ccsds_signature(b"AEM"),
    **_CCSDS_READING,
    write_all="attitude.formats.ccsds:write_aem",
    write_options=[
        *_CCSDS_WRITE_OPTIONS,
        Option("rates", "Keep rates in AEM 1.0, which GMAT cannot read.", type=bool),
        "epoch",
    ],
)
APM = Format(
    "apm",
    suffixes=(".apm", ".apm.xml"),
    signature=_ccsds_signature(b"APM"),
    **_CCSDS_READING,
    write_all="attitude.formats.ccsds:write_apm",
    write_options=[
        *_CCSDS_WRITE_OPTIONS,
        Option("at", "The time of an APM; by default the first.", metavar="TIME"),
        "epoch",
    ],
)
ACM = Format("acm", suffixes=".acm", signature=_ccsds_signature(b"(ACM|NDM)"), **_CCSDS_READING)
STK = Format(
    "stk",
    suffixes=(".a", ".sp"),
    signature=re.compile(
        rb"(?im)^[ \t]*(stk\.v\.(?!(?s:.*)^[ \t]*BEGIN[ \t]+Ephemeris\b)|BEGIN[ \t]+Attitude\b)"
    ),
    read="attitude.formats.stk:read",
    read_options=[
        "from_frame",
        "to_frame",
        "epoch",
        "normalize",
        "on_bad",
        "max_gap",
        Option(
            "ypr_rates",
            "STK's YPR rate columns: ypr, or sequence (the order applied).",
            metavar="ORDER",
            topic=CONVENTIONS,
        ),
        Option("positions", "The orbit that STK's vector forms need.", type=None),
    ],
    write_all="attitude.formats.stk:write",
    write_options=["epoch"],
)
CSV = Format(
    "csv",
    suffixes=(".csv", ".tsv", ".txt", ".dat", ".tab"),
    signature=re.compile(rb"(?i)\A\W*attitude_table:"),
    columns="attitude.formats.csv:TextTable",
    write_all="attitude.formats.csv:write",
    write_options=["style"],
)
_ARROW: dict[str, Any] = {"binary": True, "read_options": ["time"], "write_options": ["style"]}
PARQUET = Format(
    "parquet",
    suffixes=(".parquet", ".pq"),
    signature=re.compile(rb"\APAR[1E][\x00-\x08\x15]"),
    columns="attitude.formats.containers.arrow_files:parquet_columns",
    write="attitude.formats.containers.arrow_layout:write_parquet",
    **_ARROW,
)
ARROW = Format(
    "arrow",
    suffixes=(".arrow", ".feather"),
    signature=re.compile(rb"(?s)\A(ARROW1\0|FEA1\0|\xff{4}...\0[\x08-\x20]\0{3})"),
    columns="attitude.formats.containers.arrow_files:arrow_columns",
    write="attitude.formats.containers.arrow_layout:write_arrow",
    **_ARROW,
)
# These two claim no suffix, since plain text is often saved as .xls or .mat.
EXCEL = Format(
    "excel",
    signature=re.compile(
        rb"(?s)\A\xd0\xcf\x11\xe0"
        rb"|\A(?=PK\x03\x04)(.*PK\x03\x04.{26}xl/|.{30,99}opendocument\.spreadsheet)"
    ),
    binary=True,
    columns="attitude.formats.containers.excel:columns",
    read_options=[
        Option("sheet", "A workbook's sheet, by name or index from 0.", topic=COLUMNS),
        "time_format",
    ],
)
MATLAB = Format(
    "matlab",
    # Version 4 has no mark, and is known by its first variable's header, in either byte order.
    signature=re.compile(
        rb"(?s)\A[ -~]{4}.{120}(\0[\1\2]IM|[\1\2]\0MI)"
        rb"|\A([\0-\x34]\0{3}.{8}[\0\1]\0{3}[\2-\x40]\0{3}"
        rb"|\0\0[\3\4].{9}\0{3}[\0\1]\0{3}[\2-\x40])[A-Za-z]\w*\0"
    ),
    binary=True,
    columns="attitude.formats.containers.matlab:columns",
)
FITS = Format(
    "fits",
    suffixes=(".fits", ".fit", ".fts"),
    signature=b"SIMPLE  =",
    binary=True,
    generic=True,
    columns="attitude.formats.fits:columns",
    read_options=[
        Option("extension", "Which FITS table: its name or number.", metavar="NAME", topic=COLUMNS),
        *("time", "time_format", "time_scale", "epoch", "step"),
    ],
)

_CONTAINERS = PARQUET, ARROW, EXCEL, MATLAB, FITS
FORMATS = HDF5, CK, TEXT_KERNEL, YAML, AEM, APM, ACM, STK, CSV, *_CONTAINERS, *products.FORMATS
LAST_RESORT = CSV
"""What a file is read as when neither its content nor its suffix is known."""
