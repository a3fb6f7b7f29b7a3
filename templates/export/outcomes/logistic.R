{% set mean_name = "risk" %}
{% macro definitions() %}
# A logistic regression of the outcome on the arm, the mediator{{ "s" if several }} and the covariates.
fit_outcome <- function(d) {
  formula <- adjusted("outcome", c("arm", mediators), d)
  fit <- suppressWarnings(glm(formula, binomial, d, control = list(epsilon = 1e-13, maxit = 200)))
  require_estimates(fit, vcov(fit), d)
}

predictor_of <- function(fit, d) fit$linear.predictors
mean_at <- function(index, fit) plogis(index)
{% endmacro %}

{% macro covariance() %}
{% if clustered %}
  # CR2 errors, for the weighted least squares that the fit's last step is.
  root <- sqrt(fitted(second) * (1 - fitted(second)))
  x <- model.matrix(second) * root
  covariance <- cr2(lm((d$outcome - fitted(second)) / root ~ 0 + x), d)
  dimnames(covariance) <- list(colnames(x), colnames(x))
{% else %}
  covariance <- vcov(second)
{% endif %}
{% endmacro %}
