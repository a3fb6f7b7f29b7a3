{% include "export/natural/" ~ natural ~ ".R" %}

{% if draws_resamples %}
# Draws {{ "whole clusters" if clustered else "participants" }} within each arm, and fits the models again. A resample with no fit is left out.
bootstrap <- function(d) {
{% if corrects or (percentile and not is_amount) %}
  estimates <- function(d) {
    fits <- fit_models(d)
    c(fits$effects, {{ "corrected = corrected_effects(fits, d)" if corrects else "treated_mean = fits$treated_mean" }})
  }
{% else %}
  estimates <- function(d) fit_models(d)$effects
{% endif %}
  units <- lapply(split(seq_len(nrow(d)), d$arm), {{ "function(rows) split(rows, d$cluster[rows])" if clustered else "identity" }})
  draws <- lapply(seq_len(resamples), function(b) {
    rows <- unlist(lapply(units, function(own) own[sample.int(length(own), replace = TRUE)]), use.names = FALSE)
    tryCatch(estimates(d[rows, ]), error = function(e) NULL)
  })
  failed <- sum(lengths(draws) == 0)
  if (failed > resamples - 2) no_estimate("No resample could be fitted.")
  if (failed) message("Resamples with no fit: ", failed, " of ", resamples, ".")
  do.call(rbind, draws)
}

{% endif %}
# The whole analysis of the natural effects, in those who have every value.
natural_effects <- function(d) {
  varies <- function(values) all(tapply(values, d$arm, sd) > 0)
  if (!all(sapply(d[c(mediators{{ ', "outcome"' if not timed }})], varies)){{ " || any(tapply(d$outcome, d$arm, sum) == 0)" if timed }}) {
    no_estimate("A mediator or the outcome does not vary in an arm.")
  }
  d <- with_terms(d, {{ "c(factors, covariates)" if factors else "covariates" }})
  fits <- fit_models(d)
  rows <- test_effects(fits, d)
{% if draws_resamples %}
  draws <- bootstrap(d)
{% endif %}
{% if has_link or percentile %}
  # The bootstrap gives the {{ "standard errors and the percentile limits" if has_link and percentile else "standard errors" if has_link else "percentile limits" }}. It changes no p value.
  for (name in rownames(rows)) {
{% if has_link %}
    effect <- statistic(fits$effects[name], sd(draws[, name]), rows[name, "df"])
    rows[name, ] <- result(name, effect, rows[name, "p"])
{% endif %}
{% if percentile %}
    rows[name, c("lower", "upper")] <- percentiles(draws[, name], name)
{% endif %}
  }
{% endif %}
{% if corrects %}
  limits <- sapply(rownames(rows), function(name) percentiles(draws[, paste0("corrected.", name)], name))
{% endif %}
  list(rows = rows, further = list(
{% if corrects %}
    corrected = cbind(estimate = corrected_effects(fits, d), t(limits)),
{% endif %}
    proportion_mediated = proportion_mediated(rows{{ proportion_needs }}),
    sensitivity = {{ "tipping_points(fits, d)" if is_amount else "e_values(rows, fits$treated_mean, draws)" if percentile else "e_values(rows, fits$treated_mean)" }}
  ))
}
