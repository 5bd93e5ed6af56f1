"""Documents and figures."""

from qsym.report.documents.report import Report

__all__ = ["Report"]
