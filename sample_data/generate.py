"""Make the simulated files of this folder: python sample_data/generate.py [FOLDER]"""

import sys
from pathlib import Path

import numpy as np

import attitude
from attitude import AttitudeHistory, Rotation, Time, motion

SEED = 20240301
EPOCH = Time("2024-03-01T12:00:00")
FRAMES = {"from_frame": "J2000", "to_frame": "BODY"}
LABEL = "Simulated by sample_data/generate.py; not flight data."
ARCSECOND = np.radians(1 / 3600)

MOUNTINGS = f"""# {LABEL}
format: attitude-graph
version: 1
links:
  - from_frame: BODY
    to_frame: CAMERA
    euler: {{axes: 321, unit: deg, angles: [0, 20, 0]}}
  - from_frame: BODY
    to_frame: STAR_TRACKER
    euler: {{axes: 313, unit: deg, angles: [45, 135, 0]}}
  - from_frame: CAMERA
    to_frame: DETECTOR
    matrix: [[0, 1, 0], [-1, 0, 0], [0, 0, 1]]
"""


def orbit(seconds):
    """Positions (km) and velocities (km/s) in J2000, on a Keplerian polar orbit 500 km up."""
    semi_major_axis, eccentricity, earth_gm = 6878.0, 0.001, 398600.4418
    mean_motion = np.sqrt(earth_gm / semi_major_axis**3)
    anomaly = mean_anomaly = mean_motion * seconds
    for _ in range(6):
        anomaly = mean_anomaly + eccentricity * np.sin(anomaly)
    cos, sin, zero = np.cos(anomaly), np.sin(anomaly), np.zeros_like(anomaly)
    axes = semi_major_axis * np.array([1, np.sqrt(1 - eccentricity**2), 0])
    positions = axes * np.c_[cos - eccentricity, sin, zero]
    velocities = axes * np.c_[-sin, cos, zero] * (mean_motion / (1 - eccentricity * cos))[:, None]
    from_plane = ~Rotation.from_euler("313", [318.0, 97.4, 40.0], degrees=True)
    return from_plane @ positions, from_plane @ velocities


def nadir_pointer(seconds, epoch=EPOCH, breaks=()):
    """+Z toward the Earth's centre and +X forward."""
    axes = {"nadir_axis": "+Z", "velocity_axis": "+X"}
    return motion.nadir(epoch + seconds, *orbit(seconds), breaks=breaks, **axes, **FRAMES)


def telemetry():
    """An hour of a nadir pointer that wanders in its dead band, as its sensors report it."""
    rng = np.random.default_rng(SEED)
    seconds = (10.0 * np.arange(361) + 0.25 + rng.uniform(-0.015, 0.015, 361)).round(6)
    ideal = nadir_pointer(seconds).with_frames("J2000", "LVLH")

    sizes = np.radians([0.02, 0.015, 0.03])
    frequencies = 2 * np.pi / np.array([410.0, 530.0, 670.0])
    phases = np.outer(seconds, frequencies) + rng.uniform(0, 2 * np.pi, 3)
    error = attitude.EulerSequence(
        "123", sizes * np.sin(phases), from_frame="LVLH", to_frame="BODY"
    )
    error_rates = error.angular_velocity(sizes * frequencies * np.cos(phases), frame="BODY")
    true_rates = error @ ideal.angular_velocity(frame="LVLH") + error_rates

    noise = rng.normal(scale=2 * ARCSECOND, size=(361, 3))
    measured = Rotation.from_rotation_vector(noise, from_frame="BODY", to_frame="BODY")
    quaternions = (measured @ error @ ideal.rotations).as_quaternion("engineering_wxyz").components
    rates = true_rates + rng.normal(scale=5e-7, size=(361, 3))
    rows = [
        ",".join([time[:26], *(f"{c:.9f}" for c in quaternion), *(f"{c:.9f}" for c in rate)])
        for time, quaternion, rate in zip(ideal.times.as_iso(), quaternions, rates, strict=True)
    ]
    return "\n".join([f"# {LABEL}", "time,q_w,q_x,q_y,q_z,rate_x,rate_y,rate_z", *rows, ""])


def damaged():
    """Ten minutes around a slew, at 1 Hz, with the faults that sample_data/README.md lists."""
    rng, seconds = np.random.default_rng(SEED), np.arange(600.0)
    times, truth = EPOCH + seconds, slew(hold=240)
    noise = rng.normal(scale=2 * ARCSECOND, size=(600, 3))
    noise[[75, 410, 411], 1] += 400 * ARCSECOND
    measured = Rotation.from_rotation_vector(noise, from_frame="BODY", to_frame="BODY")
    quaternions = (measured @ truth.at(times)).as_quaternion("engineering_wxyz").components.copy()
    quaternions[500:520] = quaternions[499]
    rates = truth.angular_velocity(times, frame="BODY") + np.array([2e-6, -1e-6, 1e-6])
    rates = np.degrees(rates + rng.normal(scale=5e-7, size=(600, 3)))
    cells = np.char.mod("%.9f", np.c_[quaternions, rates])
    cells[285:315, :4] = ""
    rows = [",".join([time[:19], *row]) for time, row in zip(times.as_iso(), cells, strict=True)]
    return "\n".join([f"# {LABEL}", "time,q_w,q_x,q_y,q_z,rate_x,rate_y,rate_z", *rows, ""])


def slew(hold=30):
    """A telescope, looking along +X, moves from Vega to Altair."""
    vega = Rotation.from_ra_dec_roll(279.23, 38.78, 0, degrees=True, **FRAMES)
    altair = Rotation.from_ra_dec_roll(297.70, 8.87, 15, degrees=True, **FRAMES)
    limits = {"max_rate": 0.5, "max_acceleration": 0.02, "degrees": True}
    turn = motion.slew(vega, altair, EPOCH + hold, duration=120, step=5, **limits)
    before = motion.hold(vega, EPOCH, duration=hold, step=5)
    after = motion.hold(altair, turn.times[-1], duration=hold, step=5)
    plan = AttitudeHistory.merge([before, turn, after])
    times = Time.concatenate([before.times[:-1], turn.times, after.times[1:]])
    rates = plan.angular_velocity(times, frame="BODY")
    return AttitudeHistory(
        times, plan.at(times), rates=rates, rates_frame="BODY", interpolation="hermite"
    )


def spinner():
    """A free, oblate body at 3 rpm, whose Z axis cones 2 degrees about its angular momentum."""
    spin_rate, cone, inertia_ratio = 18.0, np.radians(2), 1.25
    momentum = np.array([0, np.sin(cone), np.cos(cone)])
    history = motion.spin(
        Rotation.from_ra_dec_twist(270, 66.56, 0, degrees=True, **FRAMES),
        EPOCH,
        duration=120,
        rate=[0, 0, (1 - inertia_ratio) * spin_rate],
        frame="BODY",
        precession=momentum * inertia_ratio * spin_rate / np.cos(cone),
        precession_frame="BODY",
        degrees=True,
    )
    return history.resample(1.0)


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    texts = {"telemetry.csv": telemetry(), "damaged.csv": damaged(), "mountings.yaml": MOUNTINGS}
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="ascii", newline="\n")
    histories = {
        "slew.yaml": slew(),
        "plan.h5": slew(hold=240),
        "spinner.aem": spinner(),
        "gap.h5": nadir_pointer(np.r_[0:1201:10.0, 1800:3001:10.0], breaks=[121]),
        "leap_second.yaml": nadir_pointer(np.arange(21.0), Time("2016-12-31T23:59:50")),
        "nadir.a": nadir_pointer(np.arange(0, 5701, 60.0)),
    }
    for name, history in histories.items():
        attitude.write(history.with_metadata({"comments": [LABEL]}), folder / name)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent)
