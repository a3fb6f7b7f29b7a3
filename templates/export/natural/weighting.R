{% import "export/errors.R" as errors with context %}
# Ratio-of-mediator-probability weighting. theta(a, k) is the mean outcome in arm a, with weights that
# give it the mediator of arm k. A probit regression of the mediator gives the weights.
fit_models <- function(d) {
  probit <- fit_probit(adjusted("mediator", "arm", d), d)
{% if total_terms %}
  # First take from the outcome its regression on {{ "the covariates" if plan.adjusted else "the factors" }}, pooled within the arms.
  terms <- {{ "d" if plan.adjusted else 'with_terms(d[c("arm", "outcome", factors)], factors)' }}
  baseline <- lm(adjusted("outcome", "arm", terms), terms)
  y <- residuals(baseline) + coef(baseline)["arm"] * d$arm
{% else %}
  y <- d$outcome
{% endif %}
  index_in <- function(k) probit$linear.predictors + coef(probit)["arm"] * (k - d$arm)
  chance_in <- function(k) pnorm((2 * d$mediator - 1) * index_in(k))
  cells <- expand.grid(k = 0:1, a = 0:1)
  weights <- mapply(function(a, k) proportions((d$arm == a) * chance_in(k) / chance_in(d$arm)), cells$a, cells$k)
  theta <- colSums(weights * y)
  list(probit = probit, y = y, index_in = index_in, cells = cells, weights = weights, theta = theta,
       effects = drop(contrasts %*% theta){{ ", treated_mean = mean(d$outcome[d$arm == 1])" if not is_amount }})
}

# Each effect, from theta(0, 0), theta(0, 1), theta(1, 0) and theta(1, 1).
contrasts <- rbind(nie_treated = c(0, 0, -1, 1), nie_control = c(-1, 1, 0, 0),
                   nde_treated = c(0, -1, 0, 1), nde_control = c(-1, 0, 1, 0))

# The two-step errors allow for estimating the weights. An indirect effect has the {{ "joint test of its two paths" if is_joint else "Wald test" }}.
test_effects <- function(fits, d) {
  probit <- fits$probit
  # Each participant's influence on each theta: with the weights fixed, and through the probit.
  fixed <- fits$weights * outer(fits$y, fits$theta, "-")
  score_in <- function(k) {
    x <- model.matrix(probit)
    x[, "arm"] <- k
    x * probit_slope(fits$index_in(k), d$mediator)
  }
  gradients <- sapply(1:4, function(j) colSums(fixed[, j] * (score_in(fits$cells$k[j]) - score_in(d$arm))))
{% if plan.names_test %}
  fixed <- fixed / (1 - fits$weights)  # This corrects the errors for a small sample.
{% endif %}
  two_step <- fixed + probit$influence %*% gradients
{% if in_groups %}
  # The degrees of freedom are those of the least-squares fits that have the same terms.
  first <- lm(adjusted("mediator", "arm", d), d)
  error <- function(influence) sqrt(sum(by_group(influence, first, "arm", d)^2))
  shift <- statistic(coef(probit)["arm"], error(probit$influence[, "arm"]), group_df(first, "arm", d))
  direct_df <- group_df(lm(adjusted("outcome", c("arm", "mediator"), d), d), "arm", d)
{% else %}
{% if factors %}
  spent <- length(all.vars(adjusted("outcome", "arm", with_terms(d[c("arm", factors)], factors)))) - 2
  error <- function(influence) sqrt(sum(influence^2) * (nrow(d) - 2) / (nrow(d) - 2 - spent))  # For the factors.
{% else %}
  error <- function(influence) sqrt(sum(influence^2))
{% endif %}
  shift <- coefficient(probit, "arm", probit$covariance, Inf)
{% endif %}
  print(rbind("arm on mediator (probit)" = shift))
  effect <- function(name, influence, df = Inf) {
    statistic(fits$effects[name], error(influence %*% contrasts[name, ]), df)
  }
  indirect <- function(name{{ ", arm" if in_groups }}) {
{% if in_groups %}
    own <- d[d$arm == arm, ]
    df <- group_df(lm(adjusted("outcome", "mediator", own), own), "mediator", own)
{% endif %}
{% set whole = 'effect(name, two_step, min(df, shift[["df"]]))' if in_groups else "effect(name, two_step)" %}
{% if is_joint %}
    # The second path is the effect with its weights held fixed.
    result(name, {{ whole }}, joint_p(shift, effect(name, fixed{{ ", df" if in_groups }}), name))
{% else %}
    result(name, {{ whole }})
{% endif %}
  }
  direct <- function(name) result(name, effect(name, two_step{{ ", direct_df" if in_groups }}))
  rows <- rbind(nie_treated = indirect("nie_treated"{{ ", 1" if in_groups }}), nie_control = indirect("nie_control"{{ ", 0" if in_groups }}),
                nde_treated = direct("nde_treated"), nde_control = direct("nde_control"))
  structure(rows, total_variance = error(two_step[, 4] - two_step[, 1])^2)
}
