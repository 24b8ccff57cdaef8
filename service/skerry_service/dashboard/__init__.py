"""The dashboard: pages that read the public API, and the data that only their pictures need."""

from skerry_service.dashboard.routes import blueprint

__all__ = ["blueprint"]
