"""Exporting tables, figures, maps, scripts and studies, and the toolbar that offers them."""
