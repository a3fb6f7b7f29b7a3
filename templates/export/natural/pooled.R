{% import "export/errors.R" as errors with context %}
{% import "export/outcomes/" ~ family ~ ".R" as model with context %}
{% set probit = has_event and has_link and not several %}
{% set df = "" if in_groups else "cluster_df(d)" if clustered else "Inf" %}
{{ model.definitions() | trim }}

{% if is_amount %}
# An indirect effect is the mediator's shift times its slope, and the direct effect is the arm's coefficient.
{% elif binary_mediators %}
# theta(a, k) is the fitted {{ model.mean_name }} in arm a with the mediators of arm k. It uses the mediators
# as they were observed, and adjusts what they add for the covariates. The effects are differences in theta.
{% else %}
# theta(a, k) is the fitted {{ model.mean_name }} in arm a, averaged over the mediator{{ "s" if several }} that arm k would give each
# participant, and then over the participants. The effects are differences in theta.
{% endif %}
fit_models <- function(d) {
{% if several %}
  first <- lapply(mediators, function(m) lm(adjusted(m, "arm", d), d))
  shifts <- sapply(first, function(fit) coef(fit)[["arm"]])
{% else %}
  first <- {{ "fit_probit" if probit else "lm" }}(adjusted("{{ mediator }}", "arm", d), d)
{% endif %}
  second <- fit_outcome(d)
  slope{{ "s" if several }} <- unname(coef(second)[mediators])
{% if is_amount %}
{% if several %}
  through <- shifts * slopes
{% else %}
  through <- coef(first)[["arm"]] * slope
{% endif %}
  direct <- coef(second)[["arm"]]
  effects <- c({{ "through, " if several }}nie_treated = sum(through), nie_control = sum(through), nde_treated = direct, nde_control = direct)
{% else %}
  # The linear predictor, without the arm and the mediator{{ "s" if several }}.
  rest <- predictor_of(second, d) - coef(second)[["arm"]] * d$arm - {{ "drop(as.matrix(d[mediators]) %*% slopes)" if several else "slope * d$" ~ mediator }}
{% if probit %}
  theta <- function(a, k) {
    chance <- pnorm(first$linear.predictors + coef(first)[["arm"]] * (k - d$arm))
    index <- rest + coef(second)[["arm"]] * a
    mean(chance * mean_at(index + slope, second) + (1 - chance) * mean_at(index, second))
  }
{% elif binary_mediators %}
  mediated <- drop(as.matrix(d[mediators]) %*% slopes)
  theta <- function(a, k) {
    index <- rest + coef(second)[["arm"]] * a
    at_means <- mean_at(index + mean(mediated), second)
    d$added.part <- mean_at(index + mediated, second) - at_means
    by_arm <- coef(lm(adjusted("added.part", "arm", d), d))[["arm"]]
    mean(at_means + d$added.part) + by_arm * (k - mean(d$arm))
  }
{% else %}
{% if several %}
  # The mediators act through their weighted sum, which is normal. k may differ between them.
  spread <- sqrt(sum((sapply(first, residuals) %*% slopes)^2) / df.residual(first[[1]]))
{% else %}
  spread <- slope * sigma(first)
{% endif %}
  z <- seq(-7, 7, by = min(0.25, 0.5 / abs(spread)))  # The points of a normal integral.
  theta <- function(a, k) {
{% if several %}
    mediated <- drop(sapply(first, fitted) %*% slopes) + sum(slopes * shifts * k) - sum(slopes * shifts) * d$arm
{% else %}
    mediated <- slope * (fitted(first) + coef(first)[["arm"]] * (k - d$arm))
{% endif %}
    index <- rest + coef(second)[["arm"]] * a + mediated
    mean(mean_at(outer(index, spread * z, "+"), second) %*% proportions(dnorm(z)))
  }
{% endif %}
  means <- outer(0:1, 0:1, Vectorize(theta))
{% if binary_mediators %}
  # The effect through one mediator is what the treated would lose if it alone were moved back.
  treated <- d$arm == 1
  index <- predictor_of(second, d)[treated]
  through <- mapply(function(m, shift, slope) {
    if (!m %in% mediators[binary]) return(mean(mean_at(index, second) - mean_at(index - slope * shift, second)))
    without <- index - slope * d[treated, m]
    # Each counts by their chance of being one whose mediator the treatment changed.
    formula <- adjusted(m, c("arm", setdiff(mediators, m)), d)
    probit <- suppressWarnings(glm(formula, binomial("probit"), d, control = list(epsilon = 1e-13, maxit = 200)))
    latent <- probit$linear.predictors[treated]
    changed <- function(back) pnorm(latent) - pnorm(latent - back)
    excess <- function(back) mean(changed(back)) - shift
    back <- 8 * sign(shift)
    if (excess(back) * shift > 0) back <- uniroot(excess, sort(c(0, back)), tol = 1e-12)$root
    weights <- abs(changed(back)) + 1e-300
    shift * weighted.mean(mean_at(without + slope, second) - mean_at(without, second), weights)
  }, mediators, shifts, slopes)
{% elif several %}
  # The effect through one mediator moves it alone back to its control mean.
  through <- sapply(mediators, function(m) means[2, 2] - theta(1, mediators != m))
{% endif %}
  effects <- c({{ "through,\n               " if several }}nie_treated = means[2, 2] - means[2, 1], nie_control = means[1, 2] - means[1, 1],
               nde_treated = means[2, 2] - means[1, 2], nde_control = means[2, 1] - means[1, 1])
{% endif %}
  list(first = first, second = second, effects = effects{{ ", treated_mean = means[2, 2]" if not is_amount }})
}

# {{ "The tests are those of the coefficients. " if not is_amount }}An indirect effect has the {{ "joint test of its two paths" if is_joint else "Wald test of the product of its two paths" }}.
test_effects <- function(fits, d) {
{% if by_probit or not probit %}
  first <- fits$first
{% endif %}
  second <- fits$second
{% if in_groups %}
  # The degrees of freedom are those of the least-squares fit that has the same terms.
{% if timed %}
  d$log.rank <- log_rank_scores(d)
{% endif %}
  linear <- {{ "second" if is_amount else 'lm(adjusted("' ~ ("log.rank" if timed else "outcome") ~ '", c("arm", mediators), d), d)' }}
{% endif %}
  {{ model.covariance() | trim }}
{% set slope_df = "group_df(linear, TERM, d)" if in_groups else df if clustered or not is_amount else "df.residual(second)" %}
  direct <- coefficient(second, "arm", {{ model.direct_covariance | default("covariance") }}, {{ df or 'group_df(linear, "arm", d)' }})
{% if several %}
{% if binary_mediators and not clustered %}
  shifts <- mapply(function(fit, is_binary) {
    if (is_binary) {{ errors.shift("fit", true) }} else {{ errors.shift("fit") }}
  }, first, binary)
{% else %}
  shifts <- sapply(first, function(fit) {{ errors.shift("fit") }})
{% endif %}
  slopes <- sapply(mediators, function(m) coefficient(second, m, covariance, {{ slope_df | replace("TERM", "m") }}))
  print(data.frame(shift = t(shifts), slope = t(slopes), row.names = mediators))
  through <- t(sapply(names(mediators), function(name) {
    shift <- shifts[, name]
    slope <- slopes[, name]
    result(name, product(shift, slope, {{ df or 'min(shift[["df"]], slope[["df"]])' }}){{ ", joint_p(shift, slope, name)" if is_joint }})
  }))
  # All together have the Wald test of the sum of the products, with its delta-method error.
  d$weighted.sum <- drop(as.matrix(d[mediators]) %*% slopes["estimate", ])
  fit <- lm(adjusted("weighted.sum", "arm", d), d)
  summed <- {{ errors.shift("fit", has_event) }}
  from_slopes <- drop(shifts["estimate", ] %*% covariance[mediators, mediators] %*% shifts["estimate", ])
  indirect <- statistic(summed[["estimate"]], sqrt(summed[["se"]]^2 + from_slopes), {{ df or 'min(shifts["df", ], slopes["df", ])' }})
{% if is_joint and mediators | length == 1 %}
  together <- function(name) result(name, indirect, joint_p(shifts[, 1], slopes[, 1], name))  # There is only one.
{% else %}
  together <- function(name) result(name, indirect)
{% endif %}
  rbind(through, nie_treated = together("nie_treated"), nie_control = together("nie_control"),
{% else %}
{% if by_probit and in_groups %}
  shares <- lm(adjusted("{{ mediator }}", "arm", d), d)
  se <- sqrt(sum(by_group(first$influence[, "arm"], shares, "arm", d)^2))
  shift <- statistic(coef(first)["arm"], se, group_df(shares, "arm", d))
{% elif by_probit %}
  shift <- coefficient(first, "arm", first$covariance, Inf)
{% elif probit %}
  shares <- lm(adjusted("{{ mediator }}", "arm", d), d)  # The shift is tested as a difference in proportions.
  shift <- {{ errors.shift("shares", true) }}
{% else %}
  shift <- {{ errors.shift("first", has_event) }}
{% endif %}
  slope <- coefficient(second, "{{ mediator }}", covariance, {{ slope_df | replace("TERM", '"' ~ mediator ~ '"') }})
  print(rbind("arm on mediator{{ " (probit)" if by_probit }}" = shift, "mediator on outcome" = slope, "arm on outcome" = direct))
  indirect <- function(name) {
    result(name, product(shift, slope, {{ df or 'min(shift[["df"]], slope[["df"]])' }}){{ ", joint_p(shift, slope, name)" if is_joint }})
  }
  rbind(nie_treated = indirect("nie_treated"), nie_control = indirect("nie_control"),
{% endif %}
        nde_treated = result("nde_treated", direct), nde_control = result("nde_control", direct))
}
