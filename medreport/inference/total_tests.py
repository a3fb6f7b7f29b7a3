"""The power of the conventional tests of a total effect. docs/tests.md gives the formulas."""

from dataclasses import replace

from medreport.core.normal import Numbers
from medreport.core.vocabulary import PerArm
from medreport.estimation.plan import TotalTest
from medreport.inference.evidence import Evidence
from medreport.inference.sources import pooled, welch_freedom


def under_total_test(
    test: TotalTest, adjusted: bool, evidence: Evidence, variance: PerArm[float], share: Numbers
) -> Evidence:
    """Turn the evidence for a z test into that for `test`. `variance` is within each arm."""
    if test == "chi-square":
        # The variance at the pooled risk is that within the arms and that between them.
        null = pooled(variance, share) / (share * (1 - share)) + evidence.effect**2
        return replace(evidence, null_variance=null)
    rate, spent = welch_freedom(variance, share) if test == "welch" else (1.0, 2.0)
    # A covariate takes one degree of freedom, and its chance imbalance costs one participant.
    covariates = float(adjusted)
    return replace(evidence, freedom_rate=rate, freedom_spent=spent + covariates, lost=covariates)
