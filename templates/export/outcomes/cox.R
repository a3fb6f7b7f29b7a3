{% set mean_name = "risk at the horizon" %}
{% macro definitions() %}
# A Cox regression on the arm, the mediator{{ "s" if several }} and the covariates, with Efron's method for ties.
fit_outcome <- function(d) {
  formula <- adjusted("Surv(time, outcome)", c("arm", mediators), d)
  control <- coxph.control(eps = 1e-10, toler.chol = 1e-15, iter.max = 100)
  fit <- suppressWarnings(coxph(formula, d, ties = "efron", model = TRUE, control = control))
  require_estimates(fit, vcov(fit), d)
}

# The logarithm of each participant's cumulative hazard at the horizon.
predictor_of <- function(fit, d) {
  first <- survfit(fit, newdata = d[1, ], se.fit = FALSE)
  log(max(0, first$cumhaz[first$time <= horizon])) + fit$linear.predictors - fit$linear.predictors[1]
}
mean_at <- function(index, fit) 1 - exp(-exp(index))
{% endmacro %}

{% macro covariance() %}
{% if in_groups %}
  influence <- residuals(second, type = "dfbeta")
  colnames(influence) <- names(coef(second))
  covariance <- grouped_covariance(influence, linear, d)
{% else %}
  covariance <- vcov(second)
{% endif %}
{% endmacro %}
