"""Figures, pages and tables of a cleaning, for Python and the command alike."""
