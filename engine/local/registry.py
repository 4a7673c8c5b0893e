"""The choices of the local methods. Imports no numerical library."""

KERNELS = {
    "bisquare": "(1 − (d/h)²)², and 0 beyond h",
    "gaussian": "exp(−½(d/h)²)",
    "exponential": "exp(−d/h)",
    "power": "exp(−(d/h)^k)",
}
BANDWIDTH_CRITERIA = {"aicc": "AICc", "cv": "Cross-validation"}
LOCAL_MODELS = {"ols": "None", "slx": "WX", "lag": "Wy, by 2SLS", "durbin": "WX and Wy, by 2SLS"}
"""The local models, each labelled by its spatial terms."""
GWR_MAPS = {
    "coefficients": "Coefficients",
    "errors": "Standard errors",
    "fit": "Fit and conditioning",
}
CHOICE_CRITERIA = {
    "entropy": "Local entropy",
    "fit": "Local fit",
    "published": "Entropy as published",
}
CHOICE_COLOURS = ["#0072b2", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442"]
CHOICE_COLOURS += ["#7b5ea7"]
"""The candidates' colours: Okabe and Ito's, which suit colour blindness, and one more."""
