"""After a line "STARLOG FROM TO SCALE", each row has a date, a tracker, x y z w and deg/s in TO."""

import numpy as np

from attitude.formats import ArrayColumns, FormatError, Samples, Time


def read(source, tracker=1, **rules):
    header, *lines = source.lines()
    _, from_frame, to_frame, scale = header.split()
    rows = {n: row for n, row in enumerate(map(str.split, lines), 2) if row[1] == str(tracker)}
    if not rows:
        raise FormatError(f"the log has no rows from tracker {tracker}.")
    numbers = np.array([row[2:] for row in rows.values()], float)
    return Samples(
        Time([row[0] for row in rows.values()], scale),
        numbers[:, :4],
        style="engineering",
        from_frame=from_frame,
        to_frame=to_frame,
        rates=numbers[:, 4:],
        rates_frame="to",
        degrees=True,
        positions=list(rows),
        position_name="line",
    ).to_history(**rules)


def write(history, stream, tracker=1):
    stream.write(f"STARLOG {history.from_frame} {history.to_frame} {history.times.scale}".encode())
    quaternions = history.rotations.as_quaternion("engineering").components
    numbers = np.hstack([quaternions, history.angular_velocity(frame="to", degrees=True)])
    for time, row in zip(history.times.as_iso(), numbers.tolist(), strict=True):
        stream.write(f"\n{time} {tracker} {' '.join(map(repr, row))}".encode())


def columns(source, prefix=""):
    with source.open() as stream, np.load(stream) as arrays:
        names = [name for name in arrays if name.startswith(prefix)]
        return ArrayColumns({name.removeprefix(prefix): arrays[name] for name in names})
