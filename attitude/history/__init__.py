"""Attitude over time: histories, their intervals, and chains of frames."""

from attitude.history.graph import FrameGraph
from attitude.history.history import AttitudeHistory
from attitude.history.intervals import Interval, Intervals
from attitude.history.metadata import Metadata
from attitude.history.spans import Spans

__all__ = ["AttitudeHistory", "FrameGraph", "Interval", "Intervals", "Metadata", "Spans"]
