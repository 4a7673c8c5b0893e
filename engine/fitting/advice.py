"""What a fit's tests suggest trying next. Each test is read at the 5% level."""

from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import NamedTuple

from ..options import Value

LEVEL = 0.05
Options = Mapping[str, Value]


class Suggestion(NamedTuple):
    reason: str
    model: str
    method: str = "ml"
    options: Options = MappingProxyType({})


class Verdicts:
    """A test that was not run neither rejects nor keeps its null."""

    def __init__(self, p_values: Mapping[str, float]) -> None:
        self.p = p_values

    def reject(self, name: str) -> bool:
        return self.p.get(name, 1) < LEVEL

    def keep(self, name: str) -> bool:
        return self.p.get(name, 0) >= LEVEL


def dependence(tests: Verdicts) -> tuple[str, str] | None:
    """The classic rule: the plain LM tests first, and the robust ones if both reject."""
    lag, error = tests.reject("lm_lag"), tests.reject("lm_error")
    if not (lag and error):
        kind = "lag" if lag else "error"
        return (
            (kind, f"Of the two LM tests, only that for a spatial {kind} rejects.")
            if lag or error
            else None
        )
    prefix = "robust_" if "robust_lm_lag" in tests.p else ""
    kind = min(("lag", "error"), key=lambda kind: tests.p[f"{prefix}lm_{kind}"])
    return kind, f"Both LM tests reject, and the evidence for a spatial {kind} is the stronger."


def _after_least_squares(model: str, options: Options, tests: Verdicts) -> Iterator[Suggestion]:
    names = {
        "ols": {"lag": "lag", "error": "error"},
        "slx": {"lag": "durbin", "error": "durbin_error"},
        "regimes": {"lag": "regimes_lag", "error": "regimes_error"},
    }.get(model, {"lag": "lag", "error": "error"})
    if found := dependence(tests):
        kept = {name: options[name] for name in ("regimes", "separate") if name in options}
        yield Suggestion(found[1], names[found[0]], options=kept)
    if model == "ols" and tests.reject("robust_lm_lag") and tests.reject("robust_lm_error"):
        yield Suggestion("Each robust LM test rejects, whatever the other term.", "sac")
    if tests.reject("koenker") and options.get("covariance") == "classic":
        reason = "The variances are unequal, so the usual standard errors mislead."
        yield Suggestion(reason, model, options={**options, "covariance": "adjusted"})
    if tests.keep("expansion"):
        yield Suggestion("The slopes show no clear drift across the map.", "ols")


def _after_lag(model: str, method: str, options: Options, tests: Verdicts) -> Iterator[Suggestion]:
    if tests.keep("lr"):
        yield Suggestion("ρ could be 0.", "ols" if model == "lag" else "slx")
    if model == "lag" and (tests.reject("lm_error") or tests.reject("anselin_kelejian")):
        reason = "A spatial pattern is left in the errors"
        second = {"error_weights": options.get("error_weights")}
        yield Suggestion(f"{reason}.", "sac", "ml" if method == "ml" else "gmm", second)
        yield Suggestion(
            f"{reason}, which the neighbours' regressors may explain.", "durbin", method
        )
    if tests.keep("wald_wx"):
        yield Suggestion("The lagged regressors add little.", "lag", method)
    if tests.keep("common_factor"):
        yield Suggestion("The common factor could hold, which makes this an error model.", "error")
    if tests.reject("breusch_pagan"):
        reason = "The variances are unequal, which can bias maximum likelihood."
        yield Suggestion(reason, model, "iv", {"covariance": "white"})


def _after_error(model: str, options: Options, tests: Verdicts) -> Iterator[Suggestion]:
    if tests.keep("lr") or tests.keep("wald_lambda"):
        yield Suggestion("λ could be 0.", "ols" if model == "error" else "slx")
    if tests.reject("lm_wx"):
        yield Suggestion("The neighbours' regressors matter too.", "durbin")
    if tests.keep("wald_wx"):
        yield Suggestion("The lagged regressors add little.", "error")
    if tests.reject("breusch_pagan"):
        reason = "The variances are unequal."
        yield Suggestion(f"{reason} GMM does not mind that.", model, "gmm")
        if model == "error":
            terms = {"variance": options.get("variance")}
            yield Suggestion(
                f"{reason} They can be modelled.", "heteroskedastic_error", "ml", terms
            )


def _after_regimes(model: str, options: Options, tests: Verdicts) -> Iterator[Suggestion]:
    pooled = {"regimes": "ols", "regimes_lag": "lag", "regimes_error": "error"}[model]
    if tests.reject("equal_variances"):
        own = {**options, "separate": "variances"}
        yield Suggestion("The regimes' error variances differ.", model, options=own)
    elif tests.keep("chow_wald") and options["separate"] == "coefficients":
        yield Suggestion("The regimes could share their coefficients.", pooled)
    if model == "regimes":
        yield from _after_least_squares(model, options, tests)


def _after_general(
    model: str, method: str, options: Options, tests: Verdicts
) -> Iterator[Suggestion]:
    if model == "sac":
        by_likelihood = method == "ml"
        if tests.keep("wald_joint"):
            yield Suggestion("ρ and λ could both be 0.", "ols")
            return
        if tests.keep("wald_lambda"):
            yield Suggestion("λ could be 0, given the lag.", "lag", "ml" if by_likelihood else "iv")
        if tests.keep("wald_rho"):
            reason = "ρ could be 0, given the error."
            yield Suggestion(reason, "error", "ml" if by_likelihood else "gmm")
    elif model == "random_coefficients":
        if tests.reject("lm_error"):
            reason = "The errors have a spatial pattern as well."
            yield Suggestion(
                reason, "random_coefficients_error", options={"varying": options["varying"]}
            )
        elif tests.keep("lr"):
            yield Suggestion("The coefficients could be fixed.", "ols")
    elif model == "random_coefficients_error":
        if tests.keep("wald_lambda"):
            yield Suggestion(
                "λ could be 0.", "random_coefficients", options={"varying": options["varying"]}
            )
    elif tests.keep("wald_variance"):
        second = {name: options[name] for name in ("error_weights",) if name in options}
        yield Suggestion(
            "The variances could be equal.", "sac" if second else "error", "ml", second
        )


def suggestions(
    model: str, method: str, options: Options, p_values: Mapping[str, float]
) -> list[Suggestion]:
    tests, found = Verdicts(p_values), iter(list[Suggestion]())
    if model in ("ols", "slx", "expansion"):
        found = _after_least_squares(model, options, tests)
    elif model in ("lag", "durbin"):
        found = _after_lag(model, method, options, tests)
    elif model in ("error", "durbin_error"):
        found = _after_error(model, options, tests)
    elif model.startswith("regimes"):
        found = _after_regimes(model, options, tests)
    elif model in ("sac", "general", "heteroskedastic_error") or model.startswith("random_coef"):
        found = _after_general(model, method, options, tests)
    return list(found)
