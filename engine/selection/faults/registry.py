"""The kinds of fault that a diagnosis looks for. Imports no numerical library."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Fault:
    """The names of one way in which a W can be wrong."""

    label: str
    question: str
    """What its test asks of the data."""
    axis: str
    """What the bins of its picture stand for."""


FAULTS = {
    "length": Fault("Length", "Do near neighbours count for more, or less?", "Length of the link"),
    "reach": Fault("Reach", "Does W stop too soon?", "Rings beyond W"),
    "axis": Fault("Axis", "Are links along one axis stronger?", "Bearing of the link"),
    "flow": Fault("Direction", "Does influence come from one side?", "Bearing of the sender"),
    "border": Fault("Borders", "Do borders weaken links?", "Links"),
    "size": Fault("Size", "Do large regions count for more?", "The sender's value"),
    "similarity": Fault("Likeness", "Do like regions count for more?", "Standard deviations apart"),
    "missing_links": Fault("Missing links", "Are there links that W lacks?", "Other Ws"),
    "model": Fault("Model", "Is the model wrong, and not W?", "Terms that the model lacks"),
}
OF_REACH = ("length", "reach")
"""The faults that are about how far W reaches."""
SAME_REACH = 1.1
"""Two Ws whose typical links are within this ratio differ in shape, and not in reach."""
LEVEL = 0.05
"""A test fires below this adjusted p-value, which bounds the chance that any does wrongly."""
