{% set is_count = family == "negative_binomial" %}
# The difference in the mean {{ "count" if is_count else "category" }}. Its test is the Wald test of the arm's coefficient in a
# {{ "negative binomial" if is_count else "proportional-odds" }} regression{{ " that adjusts for the factors" if factors }}{{ ", with a clustered sandwich error" if in_groups else ", with an HC3 error" if is_count }}.
total_effect <- function(d) {
{% if in_groups %}
  difference <- clustered(lm(outcome ~ arm, d), "arm", d)
{% else %}
  variance <- sum(tapply(d$outcome, d$arm, var) / table(d$arm))
  difference <- statistic(diff(tapply(d$outcome, d$arm, mean)), sqrt(variance))
{% endif %}
{% if factors %}
  d <- with_terms(d, factors)
{% endif %}
  formula <- {{ 'adjusted("outcome", "arm", d)' if factors else "outcome ~ arm" }}
  fit <- {{ "fit_counts" if is_count else "fit_categories" }}(formula, d)
{% if in_groups %}
  influence <- {{ "sandwich::estfun(fit) %*% vcov(fit)" if is_count else "fit$influence" }}
  se <- sqrt(sum(by_group(influence[, "arm"], lm(formula, d), "arm", d)^2))
  tested <- statistic(coef(fit)["arm"], se, difference[["df"]])
{% elif is_count %}
  omega <- (residuals(fit, "working") * weights(fit, "working") / unexplained(fit))^2
  tested <- coefficient(fit, "arm", sandwich::vcovHC(fit, omega = omega), Inf)
{% else %}
  tested <- coefficient(fit, "arm", fit$covariance, Inf)
{% endif %}
{% if is_count %}
  if (any(tapply(d$outcome, d$arm, sum) == 0)) tested["se"] <- Inf  # The ratio has no estimate.
{% endif %}
  result("ate", difference, p_value(tested, "ate"))
}
