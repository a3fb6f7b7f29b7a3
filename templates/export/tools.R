# ---- Supporting functions ----

# Adds the terms of these columns as x.NAME.1, x.NAME.2 and so on: an amount, or the indicators of
# its levels. A missing value gets its term's mean.
with_terms <- function(d, columns) {
  for (name in columns) {
    v <- d[[name]]
    is_amount <- is.numeric(v) && !name %in% {{ "c(categorical, factors)" if factors else "categorical" }}
    x <- scale(if (is_amount) v else outer(v, sort(unique(v))[-1], "==") + 0)
    x[is.na(x)] <- 0
    for (j in seq_len(ncol(x))) d[[paste("x", name, j, sep = ".")]] <- x[, j]
  }
  d
}

# The formula response ~ predictors + the terms in d, less any that the arm and the others determine.
adjusted <- function(response, predictors, d) {
  terms <- grep("^x[.]", names(d), value = TRUE)
  independent <- qr(cbind(1, d$arm, as.matrix(d[terms])))
  kept <- independent$pivot[seq_len(independent$rank)]
  reformulate(c(predictors, terms[kept[kept > 2] - 2]), response, env = parent.frame())
}

# An estimate, its standard error and its degrees of freedom, which are infinite for a z test.
statistic <- function(estimate, se, df = Inf) {
  c(estimate = unname(estimate), se = unname(se), df = unname(df))
}

p_value <- function(s, effect{{ ', sign = plan[effect, "sign"]' if is_one_sided }}) {
  score <- if (s[["se"]] > 0) s[["estimate"]] / s[["se"]] else return(1)
{% if is_one_sided %}
  if (plan[effect, "sides"] == 1) return(pt(-sign * score, s[["df"]]))
{% endif %}
  2 * pt(-abs(score), s[["df"]])
}

# The chance that an effect's interval leaves in each tail.
tail_of <- function(effect) plan[effect, "alpha"] / plan[effect, "sides"]

# A row of the results, with its interval.
result <- function(effect, s, p = p_value(s, effect)) {
  margin <- s[["se"]] * qt(1 - tail_of(effect), s[["df"]])
  c(s, lower = s[["estimate"]] - margin, upper = s[["estimate"]] + margin, p = p)
}

no_estimate <- function(why) stop(errorCondition(why, class = "no_estimate"))

@@ percentiles
# There are no limits if the resamples that lack the estimate could fill a tail.
percentiles <- function(draws, effect) {
  if (mean(is.na(draws)) > tail_of(effect)) draws <- NA_real_
  setNames(quantile(draws, c(tail_of(effect), 1 - tail_of(effect)), na.rm = TRUE), c("lower", "upper"))
}

@@ coefficient
coefficient <- function(fit, term, covariance, df = df.residual(fit)) {
  statistic(coef(fit)[term], sqrt(covariance[term, term]), df)
}

@@ product
# The product of the two paths, with its delta-method error.
product <- function(shift, slope, df = Inf) {
  a <- shift[["estimate"]]
  b <- slope[["estimate"]]
  statistic(a * b, sqrt(b^2 * shift[["se"]]^2 + a^2 * slope[["se"]]^2), df)
}

@@ joint_p
# The joint test needs both paths to be significant, so its p value is the larger of theirs.
joint_p <- function(shift, onward, effect) {
{% if not is_one_sided %}
  max(p_value(shift, effect), p_value(onward, effect))
{% elif natural == "weighting" %}
  max(p_value(shift, effect, plan[effect, "shift"]), p_value(onward, effect))
{% else %}
  onward_sign <- plan[effect, "sign"] * sign(shift[["estimate"]])  # The product has the planned sign.
  max(p_value(shift, effect, plan[effect, "shift"]), p_value(onward, effect, onward_sign))
{% endif %}
}

@@ welch
# The arm's coefficient with a robust error, HC2 (power 1) or HC3 (power 2). As in Welch's test, the
# degrees of freedom come from each arm's part of the variance.
welch <- function(fit, d, power) {
  squares <- (weights_of(fit, "arm") * residuals(fit))^2 / unexplained(fit)^power
  parts <- tapply(squares, d$arm, sum)
  each <- pmax(table(d$arm) - length(coef(fit)) / 2, 1)
  statistic(coef(fit)["arm"], sqrt(sum(parts)), sum(parts)^2 / sum(parts^2 / each))
}

@@ hc2
# Heteroskedasticity-consistent errors.
hc2 <- function(fit) sandwich::vcovHC(fit, omega = residuals(fit)^2 / unexplained(fit))

@@ hc3
# Heteroskedasticity-consistent errors.
hc3 <- function(fit) sandwich::vcovHC(fit, omega = residuals(fit)^2 / unexplained(fit)^2)

@@ influence_on
# Each {{ "cluster" if clustered else "participant" }}'s influence on a least-squares coefficient. The squares add up to its {{ "CR2" if clustered else "HC3" if robust else "HC1" }} variance.
influence_on <- function(fit, term{{ ", d" if clustered }}) {
{% if clustered %}
  mapply(crossprod, cr2_weights(fit, term, d), split(residuals(fit), d$cluster))
{% elif robust %}
  weights_of(fit, term) * residuals(fit) / unexplained(fit)
{% else %}
  weights_of(fit, term) * residuals(fit) * sqrt(nobs(fit) / df.residual(fit))
{% endif %}
}

@@ unexplained
# One minus the leverage. Someone who is fitted exactly adds nothing to a robust error.
unexplained <- function(fit) pmax(1 - hatvalues(fit), 1e-6)

@@ clustered
clustered <- function(fit, term, d) {
  coefficient(fit, term, cr2(fit, d), {{ "group_df(fit, term, d)" if in_groups else "min(cluster_df(d), df.residual(fit))" }})
}

@@ cluster_df
# The number of clusters, less one for each arm.
cluster_df <- function(d) length(unique(d$cluster)) - length(unique(d$arm))

@@ group_df
# Satterthwaite's degrees of freedom for a CR2 variance. They are the smaller of Bell and McCaffrey's,
# and the same with each arm's part of the variance as it was observed.
group_df <- function(fit, term, d) {
  x <- model.matrix(fit)
  rows <- split(seq_len(nrow(d)), d$cluster)
  weights <- cr2_weights(fit, term, d)
  # With independent errors, the clusters' terms have the covariances diag(own) - crossprod(shared).
  own <- sapply(weights, crossprod)
  shared <- chol(solve(crossprod(x))) %*% mapply(function(w, i) crossprod(x[i, , drop = FALSE], w), weights, rows)
  expected <- own - colSums(shared^2)
  observed <- mapply(function(w, i) sum(w * residuals(fit)[i])^2, weights, rows)
  satterthwaite <- function(s) {
    squares <- sum(s^2 * own * (2 * expected - own)) + sum((shared %*% (s * t(shared)))^2)
    sum(s * expected)^2 / squares
  }
  arm <- sapply(rows, function(i) d$arm[i[1]])
  as_observed <- ave(observed, arm) / ave(expected, arm)
  max(1, min(satterthwaite(1), satterthwaite(as_observed), cluster_df(d), df.residual(fit), na.rm = TRUE))
}

@@ cr2_weights
# For each cluster, the weights that turn its residuals into its CR2 influence on a coefficient.
cr2_weights <- function(fit, term, d) {
  Map(`%*%`, attr(cr2(fit, d), "adjustments"), split(weights_of(fit, term), d$cluster))
}

@@ cr2
# Bell and McCaffrey's cluster-robust errors.
cr2 <- function(fit, d) clubSandwich::vcovCR(fit, cluster = factor(d$cluster), type = "CR2")

@@ grouped_covariance
# The clustered sandwich for the coefficients of the arm and the mediator{{ "s" if several }}.
grouped_covariance <- function(influence, linear, d) {
  terms <- c("arm", unname(mediators))
  crossprod(sapply(terms, function(term) by_group(influence[, term], linear, term, d)))
}

@@ by_group
# Adds up the participants' influence in each group. With few groups that is too small, so each sum is
# enlarged by the factor that would remove its bias in this least-squares fit.
by_group <- function(influence, fit, term, d) {
  x <- model.matrix(fit)
  weights <- weights_of(fit, term)
  whole <- rowsum(weights^2, d$cluster)
  along <- rowsum(x * weights, d$cluster)
  left <- whole - rowSums(along %*% solve(crossprod(x)) * along)
  drop(rowsum(influence, d$cluster) * sqrt(ifelse(left > 1e-10 * whole, whole / left, 1)))
}

@@ weights_of
# A least-squares coefficient is the sum of the responses times these weights.
weights_of <- function(fit, term) {
  drop(model.matrix(fit) %*% summary(fit)$cov.unscaled[, term])
}

@@ fit_probit
fit_probit <- function(formula, d) {
  fit <- suppressWarnings(glm(formula, binomial("probit"), d, control = list(epsilon = 1e-13, maxit = 200)))
  x <- model.matrix(fit)
  index <- fit$linear.predictors
  slope <- probit_slope(index, fit$y)
  # The errors use the observed information, where glm() would use the expected.
  fit$covariance <- solve(crossprod(x, x * slope * (slope + index)) + 1e-10 * diag(ncol(x)))
  if (max(fit$covariance) > 1e4) no_estimate("A term predicts a mediator perfectly.")
  fit$influence <- (x * slope) %*% fit$covariance
  fit
}

@@ probit_slope
# The derivative of a participant's log likelihood in the probit's index.
probit_slope <- function(index, m) (2 * m - 1) * dnorm(index) / pnorm((2 * m - 1) * index)

@@ stratum_of
# Each combination of the factors is a stratum. A missing factor is a level of its own.
stratum_of <- function(d) {{ 'do.call(paste, c(unname(d[factors]), sep = "\\r"))' if factors else "rep(1, nrow(d))" }}

@@ log_rank_scores
# Each participant's event, less what their stratum leads one to expect by their time.
log_rank_scores <- function(d) {
  residuals(coxph(Surv(time, outcome) ~ strata(stratum_of(d)), d, ties = "breslow"))
}

@@ fit_counts
# Counts that vary no more than Poisson counts do have a dispersion of 0, which glm.nb() cannot reach.
fit_counts <- function(formula, d) {
  control <- glm.control(epsilon = 1e-11, maxit = 100)
  fit <- suppressWarnings(glm(formula, poisson, d, control = control))
  if (sum((fit$y - fitted(fit))^2) <= sum(fit$y)) return(fit)
  suppressWarnings(MASS::glm.nb(formula, d, start = coef(fit), control = control))
}

@@ fit_categories
# logit P(outcome > j) = predictor - cut j. The search needs terms of a like size, so it divides each by its SD.
fit_categories <- function(formula, d) {
  x <- scale(model.matrix(formula, d)[, -1, drop = FALSE])
  y <- factor(d$outcome)
  if (nlevels(y) > 2) {
    start <- c(numeric(ncol(x)), qlogis(cumsum(proportions(table(y)))[-nlevels(y)]))
    fit <- MASS::polr(y ~ x, start = start, Hess = TRUE, control = list(reltol = 1e-15, maxit = 1000))
    slopes <- seq_len(ncol(x))
  } else {  # With only two categories in the data, it is a logistic regression.
    fit <- suppressWarnings(glm(y ~ x, binomial, control = list(epsilon = 1e-13, maxit = 200)))
    fit$zeta <- -coef(fit)[1]
    slopes <- -1
  }
  sds <- attr(x, "scaled:scale")
{% if in_groups %}
  influence <- (sandwich::estfun(fit) %*% vcov(fit))[, slopes, drop = FALSE]
  influence <- matrix(t(t(influence) / sds), nrow(x), dimnames = dimnames(x))
{% endif %}
  list(coefficients = unname(coef(fit)[slopes]) / sds, covariance = unname(vcov(fit)[slopes, slopes]) / outer(sds, sds),
       predictor = drop(x %*% coef(fit)[slopes]), cuts = fit$zeta, seen = as.numeric(levels(y)){{ ", influence = influence" if in_groups }})
}

@@ require_estimates
# Under separation a coefficient runs off, and its variance with it.
require_estimates <- function(fit, covariance, d) {
  variances <- diag(covariance)[mediators] * sapply(d[mediators], var)
  if (anyNA(coef(fit)["arm"]) || !isTRUE(all(variances > 0 & variances < 1e4))) {
    no_estimate("The arm or a mediator predicts the outcome perfectly.")
  }
  fit
}
@@ end
