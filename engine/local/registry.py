"""The choices of the local methods. Imports no numerical library."""

KERNELS = {
    "bisquare": "(1 − (d/h)²)², and 0 beyond h",
    "gaussian": "exp(−½(d/h)²)",
    "exponential": "exp(−d/h)",
    "power": "exp(−(d/h)^k)",
}
BANDWIDTH_CRITERIA = {"aicc": "AICc", "cv": "Cross-validation"}
LOCAL_MODELS = {"ols": "None", "slx": "WX", "lag": "Wy, by 2SLS", "durbin": "WX and Wy, by 2SLS"}
"""By their spatial terms."""
CHOICE_CRITERIA = {
    "entropy": "Local entropy",
    "fit": "Local fit",
    "published": "Entropy as published",
}
