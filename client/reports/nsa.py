"""The earlier name of `reports.describe` for a site validation."""

from siterack.client.reports.report import describe

__all__ = ["describe"]
