"""Two made-up formats: a star tracker's log, and arrays that state no conventions."""

from attitude.formats import Format, Option

TRACKER = Option("tracker", "Which star tracker; by default 1.", type=int, metavar="N")
FORMATS = [
    Format(
        "starlog",
        suffixes=".stl",
        signature=b"STARLOG ",
        read="star_log.files:read",
        read_options=[TRACKER, "on_bad", "max_gap"],
        write="star_log.files:write",
        write_options=[TRACKER],
    ),
    Format(
        "arrays",
        suffixes=".npz",
        binary=True,
        columns="star_log.files:columns",
        read_options=[Option("prefix", "Take only the arrays whose names start so.")],
    ),
]
