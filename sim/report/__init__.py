"""Builds report.html. The page's own source is in `page/`."""
