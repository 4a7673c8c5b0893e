"""The only code that reaches inside Bokeh or Panel.

Each module says why it is needed, and has a test that fails when its target changes.
"""
