"""Separate components, label those that are artifacts, and remove them."""
