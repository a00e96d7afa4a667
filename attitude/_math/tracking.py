"""The angular velocity of a frame that follows two moving vectors."""

from attitude._math import vectors
from attitude._math.blocks import Components


def triad_rate(
    primary: Components, primary_rate: Components, secondary: Components, secondary_rate: Components
) -> Components:
    """The rate of the frame with X along `primary` and Z normal to both; in their components."""
    length, x = vectors.length_and_direction(primary)
    across, z = vectors.length_and_direction(vectors.cross(x, secondary))
    y = vectors.cross(z, x)
    about_y = -vectors.dot(z, primary_rate) / length
    about_z = vectors.dot(y, primary_rate) / length
    # From differentiating z . secondary = 0.
    about_x = (vectors.dot(z, secondary_rate) + about_y * vectors.dot(x, secondary)) / across
    return [about_x * a + about_y * b + about_z * c for a, b, c in zip(x, y, z, strict=True)]
