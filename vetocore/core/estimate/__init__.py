"""Estimating what missing answers would have been. No guarantee rests on anything here."""

from vetocore.core.estimate.estimates import Estimate, estimate
from vetocore.core.estimate.tastes import Tastes, fit

__all__ = ["Estimate", "Tastes", "estimate", "fit"]
