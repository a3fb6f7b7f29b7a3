{% set mean_name = "mean count" %}
{% macro definitions() %}
# A negative binomial regression on the arm, the mediator{{ "s" if several }} and the covariates.
fit_outcome <- function(d) {
  fit <- fit_counts(adjusted("outcome", c("arm", mediators), d), d)
  require_estimates(fit, vcov(fit), d)
}

predictor_of <- function(fit, d) fit$linear.predictors
mean_at <- function(index, fit) exp(index)
{% endmacro %}

{% macro covariance() %}
  covariance <- {{ "grouped_covariance(sandwich::estfun(second) %*% vcov(second), linear, d)" if in_groups else "vcov(second)" }}

{% endmacro %}
