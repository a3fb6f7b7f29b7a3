{% import "export/errors.R" as errors with context %}
{% set terms = "the covariates" if plan.adjusted else "the stratification factors" if factors else "" %}
{% set by_weighting = natural == "weighting" and plan.total_test == "z" and not factors and not clustered %}
# The difference in {{ "means" if is_amount else "proportions" }}{{ ", adjusted for " ~ terms if terms }}.
{% if clustered %}
# It has a t test with a CR2 error.
{% elif plan.total_test == "t" %}
# Its test is {{ "the analysis of covariance" if terms else "Student's t test" }}.
{% elif plan.total_test == "welch" %}
# It has Welch's t test.
{% else %}
# It has a z test, in which each arm keeps its own variance.
{% endif %}
total_effect <- function(d) {
{% if total_terms %}
  d <- with_terms(d, {{ total_terms }})
{% endif %}
  fit <- lm({{ 'adjusted("outcome", "arm", d)' if total_terms else "outcome ~ arm" }}, d)
{% if clustered or plan.total_test == "t" %}
  result("ate", {{ errors.coefficient("fit", '"arm"', "model") }})
{% elif plan.total_test == "welch" %}
  result("ate", welch(fit, d, 1))
{% elif by_weighting or not is_amount %}
  n <- table(d$arm)
  variance <- sum(tapply(residuals(fit)^2, d$arm, sum) / {{ "(n - 1)" if by_weighting and plan.names_test else "n" }}^2)
  result("ate", statistic(coef(fit)["arm"], sqrt(variance)))
{% else %}
  result("ate", coefficient(fit, "arm", sandwich::vcovHC(fit, type = "HC1"), Inf))
{% endif %}
}
