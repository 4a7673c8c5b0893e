"""The builders of W's families. To add one, write a module here and list it in ``registry.py``.

A builder takes the `Space` and its family's options by name, and returns unscaled `Links` in map
order. ``band.py`` is the shortest. The recipe, the sliders and the help come from the entry.
"""
