{% import "export/errors.R" as errors with context %}
{% macro definitions() %}
# One least-squares regression of the outcome serves both arms.
fit_outcome <- function(d) {
  fit <- lm(adjusted("outcome", c("arm", mediators), d), d)
  if (anyNA(coef(fit))) no_estimate("The other terms determine a mediator.")
  fit
}
{% endmacro %}

{% macro covariance() %}
  covariance <- {{ errors.covariance("second", "hc3" if robust else "hc2" if plan.mediator_sd_by_arm else "model") }}
{% endmacro %}

{% set direct_covariance = "hc2(second)" if plan.outcome_sd_by_arm and not (robust or clustered or plan.mediator_sd_by_arm) else "covariance" %}
