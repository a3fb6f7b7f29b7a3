{% import "export/errors.R" as errors with context %}
# ---- Further results, which are printed ----

# The indirect effect under treatment, over its sum with the direct effect under control. It has
# {{ "percentile" if percentile else "Fieller's" }} limits, or none if the total effect may be zero.
proportion_mediated <- function(rows{{ proportion_needs }}) {
  part <- rows["nie_treated", ]
  whole <- part[["estimate"]] + rows["nde_control", "estimate"]
  limits <- c(lower = NA, upper = NA)
  is_clear <- prod(totals["ate", c("lower", "upper")]) > 0
{% if percentile or has_link %}
  wholes <- draws[, "nie_treated"] + draws[, "nde_control"]
{% endif %}
{% if percentile %}
  if (is_clear && prod(percentiles(wholes, "nie_treated")) > 0) {
    limits <- percentiles(draws[, "nie_treated"] / wholes, "nie_treated")
  }
{% else %}
{% if has_link %}
  covariance <- cov(cbind(draws[, "nie_treated"], wholes))
{% else %}
{% if natural == "pooled" %}
  fit <- lm(adjusted("outcome", "arm", d), d)
  of_whole <- {{ errors.covariance("fit", "hc3" if robust or plan.mediator_sd_by_arm or plan.outcome_sd_by_arm else "model") }}["arm", "arm"]
{% else %}
  of_whole <- attr(rows, "total_variance")
{% endif %}
  # The part's covariance with the whole follows from the variances of the part, the rest and the whole.
  most <- part[["se"]] * sqrt(of_whole)
  shared <- min(max((part[["se"]]^2 + of_whole - rows["nde_control", "se"]^2) / 2, -most), most)
  covariance <- matrix(c(part[["se"]]^2, shared, shared, of_whole), 2)
{% endif %}
  critical <- qt(1 - tail_of("nie_treated"), part[["df"]])
  m <- tcrossprod(c(part[["estimate"]], whole)) - critical^2 * covariance
  if (is_clear && m[2, 2] > 0) limits[] <- (m[1, 2] + c(-1, 1) * sqrt(max(-det(m), 0))) / m[2, 2]
{% endif %}
  c(estimate = part[["estimate"]] / whole, limits)
}

{% if is_amount %}
# The correlation between the errors of mediator and outcome at which the indirect effect would be
# zero (rho), and at which its slope's interval would reach zero (rho_limit).
tipping_points <- function(fits, d) {
{% if natural == "pooled" %}
  fit <- fits$second
{% else %}
  d <- d[d$arm == 1, ]
  fit <- lm(adjusted("outcome", mediators, d), d)
{% endif %}
  covariance <- {{ errors.covariance("fit", "hc3" if robust or natural == "weighting" else "hc2" if plan.mediator_sd_by_arm and natural == "pooled" else "model") }}[mediators, mediators]
{% if several %}
  # All together act through the sum of their slopes, weighted by their shifts.
  weights <- cbind(diag(length(mediators)), sapply(fits$first, function(first) coef(first)[["arm"]]))
  colnames(weights) <- c(names(mediators), "nie_treated")
{% else %}
  weights <- cbind(nie_treated = 1)
{% endif %}
  t(sapply(colnames(weights), function(name) {
    w <- weights[, name]
    slope <- sum(w * coef(fit)[mediators])
    df <- {{ "min(sapply(mediators[w != 0], group_df, fit = fit, d = d))" if in_groups else "cluster_df(d)" if clustered else "df.residual(fit)" }}
    nearest <- max(abs(slope) - qt(1 - tail_of(name), df) * sqrt(w %*% covariance %*% w), 0)
    spreads <- deviance(fit) * drop(w %*% summary(fit)$cov.unscaled[mediators, mediators] %*% w)
    slopes <- c(rho = slope, rho_limit = sign(slope) * nearest)
    slopes / sqrt(slopes^2 + spreads)
  }))
}
{% else %}
# The treated arm's mean over what it would be without the indirect effect, and the E-value: how
# strong a confounder of mediator and outcome would have to be to explain that ratio away.
e_values <- function(rows, treated_mean{{ ", draws" if percentile }}) {
  ratio_of <- function(effect, mean = treated_mean) ifelse(effect < mean, mean / (mean - effect), NA)
  e_value <- function(ratio, r = max(ratio, 1 / ratio)) r + sqrt(r * (r - 1))
  t(sapply({{ 'c(names(mediators), "nie_treated")' if several else '"nie_treated"' }}, function(name) {
    ratio <- ratio_of(rows[name, "estimate"])
{% if percentile %}
    limits <- percentiles(ratio_of(draws[, name], draws[, "treated_mean"]), name)
{% else %}
    limits <- ratio_of(rows[name, c("lower", "upper")])
{% endif %}
    nearest <- if (isTRUE(ratio < 1)) min(limits[2], 1) else max(limits[1], 1)
    c(ratio = ratio, ratio_lower = limits[[1]], ratio_upper = limits[[2]],
      e_value = e_value(ratio), e_value_limit = e_value(nearest))
  }))
}
{% endif %}
{% if corrects %}

# The effects without the random error in the mediator{{ "s" if several }}, which flattens the slope{{ "s" if several }}.
corrected_effects <- function(fits, d) {
  lost <- function(d) {
    left <- function(formula) {
      fit <- lm(formula, d)
      crossprod(residuals(fit)) / df.residual(fit)
    }
    measures <- as.matrix(d[c(mediators, "outcome")])
    residual <- left(adjusted("measures", "arm", d))
    measured <- residual[mediators, mediators, drop = FALSE]
    # A reliability is a share of the variance within an arm, or of the part that the covariates leave.
    variances <- ifelse(given_covariates, diag(measured), diag(left(measures ~ arm))[mediators])
    true <- measured - diag((1 - reliability) * variances, length(mediators))
    if (min(eigen(true)$values) <= 0) return(NA)
    drop((solve(true) - solve(measured)) %*% residual[mediators, "outcome"])
  }
{% if several %}
  gained <- sapply(fits$first, function(fit) coef(fit)[["arm"]]) * lost(d)
  fits$effects + c(gained, c(1, 1, -1, -1) * sum(gained))
{% elif plan.slope_by_arm %}
  gained <- coef(fits$first)[["arm"]] * sapply(fits$arms, lost)
  fits$effects + c(gained, -rev(gained))
{% else %}
  fits$effects + c(1, 1, -1, -1) * coef(fits$first)[["arm"]] * lost(d)
{% endif %}
}
{% endif %}
