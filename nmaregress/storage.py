"""The one name that a saved model or result refers to. It must stay importable from here."""

from .model import restore

__all__ = ["restore"]
