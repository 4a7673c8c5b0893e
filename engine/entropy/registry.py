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
"""By how many spillover parameters there are."""
