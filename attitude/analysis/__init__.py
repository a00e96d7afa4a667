"""Checking, comparing and plotting histories, and identifying the conventions of bare numbers.

Each threshold stands at the head of its module. One that follows from no formula is an empirical
margin, to be changed only against the clean and faulty simulated histories of the tests.
"""

from attitude.analysis.checking import check
from attitude.analysis.comparison import Comparison, compare
from attitude.analysis.corrections import Correction
from attitude.analysis.findings import CheckReport, Finding
from attitude.analysis.identification import Candidate, FormCandidate, Identification, identify
from attitude.analysis.performance import Pointing
from attitude.analysis.repairing import Action, Repair, repair

__all__ = [
    "Action",
    "Candidate",
    "CheckReport",
    "Comparison",
    "Correction",
    "Finding",
    "FormCandidate",
    "Identification",
    "Pointing",
    "Repair",
    "check",
    "compare",
    "identify",
    "repair",
]
