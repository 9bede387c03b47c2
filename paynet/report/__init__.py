"""Figures, tables and HTML reports. Nothing here computes economics."""
