"""Which fit each criterion picks, and where two criteria are one vote."""

import pandas as pd

_CRITERIA = {  # the column, its name, and whether high is good
    "aic": ("AIC", False),
    "bic": ("BIC", False),
    "loglik": ("Log-likelihood", True),
    "log_marginal": ("Marginal likelihood", True),
    "j_p": ("J test", True),
    "cv_score": ("Cross-validation", True),
    "entropy": ("Level entropy", False),
    "entropy_reversed": ("Reversed entropy", False),
    "entropy_published": ("Entropy as published", False),
}
_REMARKS = {
    "aic": "It sets the plausible set and the averages.",
    "bic": "As AIC, with a higher price on each parameter.",
    "loglik": "It ignores the number of parameters.",
    "log_marginal": "Kin to the likelihood. Where dependence is weak, it leans to wide Ws.",
    "j_p": "The W that its rivals reject least.",
    "cv_score": "Predicts each region from all the others.",
    "entropy": "It looks at WX alone, and earns its place where the relation is not linear.",
    "entropy_reversed": "Weaker than level entropy, and it too looks at WX alone.",
    "entropy_published": "Biased: it favours the smoothest W, whatever y is. Do not rely on it.",
}


def _same_as_aic(table: pd.DataFrame, is_joint: bool, regressors: int) -> dict[str, str]:
    same = {}
    if (table.aic + 2 * table.loglik).round(6).nunique() == 1:
        same = dict.fromkeys(("bic", "loglik"), "all fits have as many parameters")
        if all(model in ("ols", "slx") for model in table.model):
            in_step = ["log_marginal", "cv_score", *["j_p"] * (is_joint and regressors == 1)]
            same |= dict.fromkeys(in_step, "it follows the residual sum of squares")
    return same


def votes(table: pd.DataFrame, is_joint: bool, regressors: int) -> pd.DataFrame:
    """``table`` holds the ranked fits."""
    same, rows = _same_as_aic(table, is_joint, regressors), {}
    for column, (label, is_high_good) in _CRITERIA.items():
        if column not in table or table[column].isna().all():
            continue
        if column == "cv_score" and table[column].isna().any():
            continue
        scores = table[column] if is_high_good else -table[column]
        best = table.loc[scores.idxmax()]
        remark = f"The same vote as AIC: {same[column]}." if column in same else _REMARKS[column]
        if column == "j_p" and scores.max() < 0.05:
            remark = "It rejects every W, so this is only the least bad."
        model = "" if column.startswith("entropy") else best.model
        rows[column] = label, best.weights, model, bool(best.plausible), remark
    columns = ["criterion", "weights", "model", "plausible", "remark"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)
