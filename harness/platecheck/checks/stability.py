"""The check `stability`, which holds the eigenvalue λ₁ against the bound κ = 1 − 1/√a."""

import math

from platecheck.checks.causes import Cause
from platecheck.output.rows import Check, Run, Verdict, check_on
from platecheck.planning.setups import Setup
from platecheck.spectrum.bracket import WIDTH


def stability(run: Run, setup: Setup, wrong_supports: str = "") -> Check:
    """Judge the bracket on λ₁ of one solve. The bound is 0 where no κ is guaranteed.

    Only the proven lower end of the bracket can pass, and only the upper end can fail.

    `wrong_supports` is the fault in the backend's fixed dofs, if it has one. λ₁ is then that of
    another plate. With too few of them both forms are even singular, and a factorisation succeeds
    by chance.
    """
    verdict: Verdict
    if run.ndof != setup.space.free_count:
        wrong_supports = f"it has {run.ndof} free dofs, and the method has {setup.space.free_count}"
    if wrong_supports:
        verdict, cause, reason = "fail", Cause.WRONG_SUPPORTS, wrong_supports
    else:
        verdict, cause, reason = _judge_bracket(run)

    remarks = [reason, setup.rule.caveat(setup.mesh, setup.problem.material)]
    if run.kappa is None:
        remarks.append("no κ is guaranteed " + ("without a" if run.a is None else "for a ≤ 1"))
    width = run.lambda_upper - run.lambda_lower
    if math.isfinite(run.lambda_lower) and width > WIDTH:
        remarks.append(f"round-off widens the bracket to {width:.1e}")
    return check_on(
        run,
        "stability",
        quantity="lambda_1",
        value=run.lambda_lower,
        limit=run.kappa or 0.0,
        verdict=verdict,
        code=cause,
        reason="; ".join(filter(None, remarks)),
    )


def _judge_bracket(run: Run) -> tuple[Verdict, Cause, str]:
    limit = run.kappa or 0.0
    bound = f"κ = {limit:.6g}" if run.kappa else "0"
    lower, value, upper = run.lambda_lower, run.lambda_1, run.lambda_upper
    if run.ndof == 0:
        return "inconclusive", Cause.TOO_FEW_DOFS, "there is no free dof, and so no eigenvalue"
    if math.isnan(lower):
        return "inconclusive", Cause.NOT_HANDED_OVER, f"{run.backend} handed over no matrices"
    if not math.isfinite(lower):
        reason = "a_pw + c is not positive definite to working precision"
        return "inconclusive", Cause.SINGULAR_NORM, reason
    if lower >= limit and lower > 0:
        return "pass", Cause.OK, f"λ₁ = {value:.6g} ≥ {bound}"
    if upper < 0:
        return "fail", Cause.INDEFINITE, f"λ₁ = {value:.6g} < {bound}: the form is indefinite"
    if upper < limit:
        return "fail", Cause.BELOW_KAPPA, f"λ₁ = {value:.6g} < {bound}"
    reason = f"the bracket [{lower:.10g}, {upper:.10g}] contains {bound}"
    return "inconclusive", Cause.BRACKET_TOO_WIDE, reason
