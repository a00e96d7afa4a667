"""Pointing laws for slews to join, and what a slew between them is held to."""

import numpy as np

from attitude import Rotation, Time, motion

FRAMES = {"from_frame": "J2000", "to_frame": "BODY"}
KINDS = ["slow", "fast", "half a turn", "close", "tracking", "coning"]


def norm(vectors):
    return np.linalg.norm(vectors, axis=-1)


def direction(rng):
    return (vector := rng.normal(size=3)) / norm(vector)


def tracking_laws(overhead=400.0, aside=300.0):
    """Nadir, and a target that is passed at about 0.7 deg/s."""
    seconds, rate, radius = np.arange(0, 6001, 5.0), 1.1e-3, 6900.0
    cos, sin = np.cos(rate * (seconds - overhead)), np.sin(rate * (seconds - overhead))
    position, velocity = (
        radius * np.c_[cos, sin, 0 * cos],
        radius * rate * np.c_[-sin, cos, 0 * cos],
    )
    times, sight = Time.from_seconds(seconds), [6370, 0, aside] - position
    return (
        motion.nadir(times, position, velocity, nadir_axis="+Z", velocity_axis="+X", **FRAMES),
        motion.point(times, sight, "+Z", [0, 0, -1], "+Y", primary_rate=-velocity, **FRAMES),
    )


def random_case(kind, rng):
    """Two laws, a start, and limits."""
    rate = 10 ** rng.uniform(-2.3, -0.5)
    acceleration = rate**2 / 10 ** rng.uniform(-1.5, 0.7)
    if kind == "tracking":
        laws = tracking_laws(aside=rng.uniform(50, 600))[:: rng.choice([1, -1])]
        limits = {"max_rate": rng.uniform(0.015, 0.05), "max_acceleration": rng.uniform(3e-4, 3e-3)}
        return *laws, rng.uniform(200, 500), limits
    first = Rotation.from_rotation_vector(direction(rng) * rng.uniform(0, 3), **FRAMES)
    angle = {"half a turn": np.pi - 10 ** rng.uniform(-9, -1), "close": 10 ** rng.uniform(-8, -1)}
    turn = direction(rng) * angle.get(kind, rng.uniform(0, np.pi))
    second = Rotation.from_rotation_vector(turn, from_frame="BODY", to_frame="BODY") @ first
    low, high = (0.6, 1.0) if kind == "fast" else (0.0, 0.3)
    rates = [direction(rng) * rate * rng.uniform(low, high) for _ in range(2)]
    if kind == "close":
        rates[1] = rates[0] + direction(rng) * rate * 10 ** rng.uniform(-8, -1)
    options = {"duration": 10 * (np.pi / rate + rate / acceleration), "frame": "to"}
    if kind == "coning":
        options |= {"precession": direction(rng) * 0.2 * rate, "precession_frame": "from"}
    laws = [
        motion.spin(q, 0, rate=w, **options) for q, w in zip((first, second), rates, strict=True)
    ]
    return *laws, 0.0, {"max_rate": rate, "max_acceleration": acceleration}


def peaks(slew):
    """The largest rate and acceleration, from 40 times in every step."""
    counts = slew.times.nanoseconds
    inside = counts[:-1, None] + (np.diff(counts)[:, None] * np.linspace(0, 1, 41)[:-1]).astype(int)
    times = Time.from_nanoseconds(np.append(inside, counts[-1]), slew.times.scale)
    rates = slew.angular_velocity(times, frame="from")
    differenced = norm(np.diff(rates, axis=0)) / (times[1:] - times[:-1])
    stated = norm(slew.angular_acceleration(times, frame="to"))
    return norm(rates).max(), max(differenced.max(), stated.max())


def least_time(first, second, start, longest, max_rate, max_acceleration):
    """Seconds that no slew can beat: the rate must change, and the angle must be covered."""
    seconds = np.linspace(0, longest, 1001)[1:]
    elapsed, possible = seconds[:, None] * np.linspace(0, 1, 201), np.ones(1000, bool)
    for frame in ("to", "from"):
        before, after = (
            law.angular_velocity(t, frame=frame)
            for law, t in ((first, start), (second, start + seconds))
        )
        possible &= norm(after - before) <= max_acceleration * seconds
    # Seen from a frame that turns steadily, the speed is bounded from each end and by the limit.
    for steady in (0 * after, before + 0 * after, after, (before + after) / 2):
        rising = norm(before - steady)[:, None] + max_acceleration * elapsed
        falling = norm(after - steady)[:, None] + max_acceleration * elapsed[:, ::-1]
        speed = np.minimum(np.minimum(rising, falling), max_rate + norm(steady)[:, None])
        turn = first.at(start) @ (steady * seconds[:, None])
        carried = Rotation.from_rotation_vector(turn, from_frame="BODY", to_frame="BODY")
        angle = (carried @ first.at(start)).angle_to(second.at(start + seconds))
        possible &= angle <= (speed[:, 1:] + speed[:, :-1]).mean(axis=1) / 2 * seconds
    possible[-1] = True
    return seconds[possible.argmax()]
