"""Kernels made with SPICE's own writers, and SPICE's answers about them."""

import contextlib
import ctypes

import numpy as np
import spiceypy as spice
from spiceypy.utils.libspicehelper import libspice

import attitude
from attitude import Rotation, Time
from tests.support import coning

INSTRUMENT, CLOCK = -82000, -82
TICKS = 256
"""In one count of the clock, which is about a second."""
START = 1_000_000.0

LEAP_SECONDS = """KPL/LSK
\\begindata
DELTET/DELTA_T_A = 32.184
DELTET/K = 1.657D-3
DELTET/EB = 1.671D-2
DELTET/M = ( 6.239996D0 1.99096871D-7 )
DELTET/DELTA_AT = ( 32, @1999-JAN-1  33, @2006-JAN-1 )
"""

FRAME_KERNEL = """KPL/FK
\\begindata
FRAME_DEMO_BUS = -82000
FRAME_-82000_NAME = 'DEMO_BUS'
FRAME_-82000_CLASS = 3
FRAME_-82000_CLASS_ID = -82000
FRAME_-82000_CENTER = -82
FRAME_DEMO_MAST = -82500
FRAME_-82500_NAME = 'DEMO_MAST'
FRAME_-82500_CLASS = 3
FRAME_-82500_CLASS_ID = -7001
FRAME_-82500_CENTER = -82
CK_-7001_SCLK = -82
"""


def support(folder, records=((0, 1e6, 1.0),), system=1):
    """Write a clock, a leap-second and a frame kernel. The dates are near J2000, where SPICE's
    floats of time are fine enough to judge by."""
    rows = "\n".join(" ".join(map(repr, record)) for record in records)
    clock = f"""KPL/SCLK
\\begindata
SCLK_KERNEL_ID = ( @2000-01-01 )
SCLK_DATA_TYPE_82 = ( 1 )
SCLK01_TIME_SYSTEM_82 = ( {system} )
SCLK01_N_FIELDS_82 = ( 2 )
SCLK01_MODULI_82 = ( 4294967296 {TICKS} )
SCLK01_OFFSETS_82 = ( 0 0 )
SCLK01_OUTPUT_DELIM_82 = ( 1 )
SCLK_PARTITION_START_82 = ( 0 )
SCLK_PARTITION_END_82 = ( 1.099511627775D+12 )
SCLK01_COEFFICIENTS_82 = (
{rows} )
\\begintext
"""
    texts = {"demo.tsc": clock, "demo.tls": LEAP_SECONDS, "demo.tf": FRAME_KERNEL}
    for name, text in texts.items():
        (folder / name).write_text(text)
    return [folder / name for name in texts]


def ticks_of(seconds):
    return START + TICKS * np.asarray(seconds, float)


def motion(seconds, speed=0.1, phase=0.0):
    """Quaternions with continuous signs, their derivatives, rates, and their derivatives."""

    def state(t):
        matrices, rates = coning(speed * t + phase)
        return np.array([spice.m2q(np.ascontiguousarray(m)) for m in matrices]), speed * rates

    t = np.asarray(seconds, float)
    q, rates = state(t)
    for i in range(1, len(q)):
        q[i] *= np.sign(q[i] @ q[i - 1])
    dq = np.array([-0.5 * spice.qxq(a, np.r_[0, w]) for a, w in zip(q, rates, strict=True)])
    return q, dq, rates, (state(t + 1e-3)[1] - state(t - 1e-3)[1]) / 2e-3


def packets(subtype, seconds, bias=0.0, **options):
    q, dq, rates, accelerations = motion(seconds, **options)
    rates = rates + bias
    return np.hstack([(q, dq), (q,), (q, dq, rates, accelerations), (q, rates)][subtype])


def _fortran(name, *arguments):
    """Call a routine that has no wrapper. The lengths of its strings come last."""
    held = [
        a
        if isinstance(a, bytes)
        else np.array(a, "f8" if np.asarray(a).dtype.kind == "f" else "i4")
        for a in arguments
    ]
    pointers = [a if isinstance(a, bytes) else a.ctypes.data_as(ctypes.c_void_p) for a in held]
    getattr(libspice, name)(*pointers, *(len(a) for a in held if isinstance(a, bytes)))
    spice.spiceypy.check_for_spice_error(None)


class Kernel:
    """A C-kernel being written. Times are seconds of the clock after `START`."""

    def __init__(self, path):
        self.path, self.handle = path, spice.ckopn(str(path), "test", 0)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        spice.dafcls(self.handle)

    def _head(self, seconds, bounds=None, instrument=INSTRUMENT, base="J2000"):
        start, stop = ticks_of(bounds or (np.min(seconds), np.max(seconds))).tolist()
        return self.handle, start, stop, instrument, base

    def type_1(self, seconds, rates=True, phase=0.0, **head):
        q, _, w, _ = motion(seconds, phase=phase)
        spice.ckw01(*self._head(seconds, **head), rates, "1", len(q), ticks_of(seconds), q, w)

    def type_2(self, starts, stops, drift=1.0, speed=0.1, **head):
        q, _, w, _ = motion(starts, speed)
        rates, times = np.full(len(q), drift / TICKS), (ticks_of(starts), ticks_of(stops))
        spice.ckw02(*self._head([starts, stops], **head), "2", len(q), *times, q, w, rates)

    def type_3(self, seconds, first=(0,), rates=True, phase=0.0, scale=1.0, **head):
        (q, _, w, _), ticks = motion(seconds, phase=phase), ticks_of(seconds)
        q[1::3] *= -scale
        starts = ticks[list(first)]
        spice.ckw03(
            *self._head(seconds, **head), rates, "3", len(q), ticks, q, w, len(starts), starts
        )

    def type_4(self, spans, degrees=(8, 7, 8, 6, 5, 4, 0), rates=True):
        _, start, stop, instrument, base = self._head(spans)
        _fortran("ckw04b_", self.handle, start, instrument, base.encode(), rates, b"4")
        x = np.cos(np.linspace(np.pi, 0, 30))
        for low, high in ticks_of(spans):
            middle, radius = (low + high) / 2, (high - low) / 2
            values = packets(3, (middle + radius * x - START) / TICKS).T
            series = map(np.polynomial.chebyshev.chebfit, [x] * 7, values, degrees)
            record = np.concatenate([[middle, radius], np.add(degrees, 1), *series])
            _fortran("ckw04a_", self.handle, 1, [len(record)], record, [low])
        _fortran("ckw04e_", self.handle, stop)

    def type_5(self, subtype, degree, seconds, first=(0,), rates=True, bounds=None, **options):
        handle, start, stop, instrument, base = self._head(seconds, bounds)
        ticks, data = ticks_of(seconds), packets(subtype, seconds, **options)
        if subtype in (1, 3):
            data[1::3, :4] *= -1
        head = handle, subtype, degree, start, stop, instrument, base.encode(), rates, b"5"
        _fortran(
            "ckw05_", *head, len(ticks), ticks, data, 1 / TICKS, len(first), ticks[list(first)]
        )

    def type_6(self, minis, edges, later_wins=True, bounds=None):
        """`minis` holds a subtype, a degree and the seconds of each mini-segment."""
        handle, start, stop, instrument, base = self._head(edges, bounds)
        subtypes, degrees, seconds = zip(*minis, strict=True)
        data = [packets(s, t, phase=0.1 * i).ravel() for i, (s, _, t) in enumerate(minis)]
        _fortran(
            "ckw06_",
            *(handle, instrument, base.encode(), True, start, stop, b"6", len(minis)),
            *([*map(len, seconds)], subtypes, degrees, np.concatenate(data)),
            *([1 / TICKS] * len(minis), ticks_of(np.concatenate(seconds)), ticks_of(edges)),
            later_wins,
        )


@contextlib.contextmanager
def loaded(*paths):
    try:
        for path in paths:
            spice.furnsh(str(path))
        yield
    finally:
        spice.kclear()


def pointing(times, instrument=INSTRUMENT, clock=CLOCK, base="J2000"):
    """Where ckgp finds attitude, the matrices there, and ckgpav's rates (NaN unless it has them
    from the same segment)."""
    found, matrices, rates = [], [], []
    with spice.no_found_check():
        for et in times.as_et().tolist():
            ticks = spice.sce2c(clock, et)
            # Asked again near the last time, SPICE can stay with the segment that ckgpav chose.
            spice.ckgp(instrument, 1e300, 0, base)
            matrix, _, exists = spice.ckgp(instrument, ticks, 0, base)
            found.append(exists)
            if exists:
                other, rate, _, has_rate = spice.ckgpav(instrument, ticks, 0, base)
                matrices.append(matrix)
                rates.append(
                    rate if has_rate and abs(other - matrix).max() < 1e-12 else [np.nan] * 3
                )
    return np.array(found, bool), np.array(matrices), np.array(rates)


def probes(history, count=300):
    """Times at random, close to samples, and a microsecond either side of each interval's ends."""
    rng, table = np.random.default_rng(0), history.intervals
    anywhere = table.start[0] + rng.uniform(-0.02, 1.02, count) * (table.stop[-1] - table.start[0])
    samples = history.times[rng.integers(len(history), size=count // 2)]
    near = samples + rng.choice([-1, 1], len(samples)) * 10 ** rng.uniform(-5, 0, len(samples))
    edges = [ends + side for ends in (table.start, table.stop) for side in (-1e-6, 1e-6)]
    return Time.from_et(Time.concatenate([anywhere, near, *edges]).as_et())


def assert_as_spice(history, times, angle, rate, **ids):
    """Hold coverage, attitude and rate against the kernels that are loaded."""
    found, matrices, rates = pointing(times, **ids)
    assert found.any()
    assert np.array_equal(history.covers(times), found)
    tags = {"from_frame": history.from_frame, "to_frame": history.to_frame}
    times, held = times[found], ~np.isnan(rates[:, 0])
    assert history.at(times).angle_to(Rotation.from_matrix(matrices, **tags)).max() < angle
    interval = np.searchsorted(
        history.intervals.start.to_scale("TDB").nanoseconds, times.nanoseconds, side="right"
    )
    assert np.array_equal(history.intervals.has_rates[interval - 1], held)
    if held.any():
        ours = history.angular_velocity(times[held], frame="from")
        assert np.abs(ours - rates[held]).max() < rate


def read_as_spice(kernel, kernels, angle=1e-7, rate=1e-7, also=()):
    """Read a kernel, compare it with SPICE, also at some exact seconds, and return the history."""
    history = attitude.read(kernel.path, kernels=kernels)
    with loaded(*kernels, kernel.path):
        exact = Time.from_et([spice.sct2e(CLOCK, ticks) for ticks in ticks_of(also)])
        assert_as_spice(history, Time.concatenate([probes(history), exact]), angle, rate)
    return history


def as_transfer_file(binary, path, routine="dafbt_"):
    """Do what toxfr does: SPICE writes the segments, and the comments follow between markers."""
    unit = spice.txtopn(str(path))
    _fortran(routine, str(binary).encode(), unit)
    spice.ftncls(unit)
    handle = spice.dafopr(str(binary))
    count, lines, _ = spice.dafec(handle, 2000, 1001)
    spice.dafcls(handle)
    lines = [" ~NAIF/SPC BEGIN COMMENTS~", *lines[:count], " ~NAIF/SPC END COMMENTS~", ""]
    with path.open("a") as stream:
        stream.write("\n".join(lines) if count else "")
    return path
