"""The choices of the entropy estimators. Imports no numerical library."""

SUPPORTS = {
    "default": "Unit-free",
    "tight": "Unit-free, tight errors",
    "papers": "The papers', in raw units",
}
FORMS = {
    "omega": "One for each link",
    "pi": "One for each sender",
    "theta": "One for each receiver",
    "rho": "One for the map",
}
"""The forms of the spillovers, each labelled by how many parameters it has."""
