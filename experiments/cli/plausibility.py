"""The doubt of an overload, which the commands share with the runner."""

from ..plausibility import overloads

__all__ = ["overloads"]
