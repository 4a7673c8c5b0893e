"""Bokeh figures that are built once and then only given new columns."""
