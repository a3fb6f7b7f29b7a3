{% set mean_name = "mean category" %}
{% macro definitions() %}
# A proportional-odds regression on the arm, the mediator{{ "s" if several }} and the covariates.
fit_outcome <- function(d) {
  fit <- fit_categories(adjusted("outcome", c("arm", mediators), d), d)
  require_estimates(fit, fit$covariance, d)
}

predictor_of <- function(fit, d) fit$predictor
mean_at <- function(index, fit) {
  fit$seen[1] + Reduce(`+`, Map(function(step, cut) step * plogis(index - cut), diff(fit$seen), fit$cuts))
}
{% endmacro %}

{% macro covariance() %}
  covariance <- {{ "grouped_covariance(second$influence, linear, d)" if in_groups else "second$covariance" }}

{% endmacro %}
