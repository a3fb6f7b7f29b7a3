{% set proportion_needs = ", draws" if percentile or has_link else ", d" if natural == "pooled" else "" %}
{% include "export/further.R" %}

# ---- The results ----

{% if draws_resamples %}
estimates_of <- function(fits, d) {
  c(fits$effects{{ ", treated_mean = fits$treated_mean" if percentile and not is_amount }}{{ ", corrected = corrected_effects(fits, d)" if corrects }})
}

# Draws {{ "whole clusters" if clustered else "participants" }} within each arm, and fits the models again. A resample with no fit is left out.
bootstrap <- function(d) {
  units <- lapply(split(seq_len(nrow(d)), d$arm), {{ "function(rows) split(rows, d$cluster[rows])" if clustered else "identity" }})
  draws <- lapply(seq_len(resamples), function(b) {
    rows <- unlist(lapply(units, function(own) own[sample.int(length(own), replace = TRUE)]), use.names = FALSE)
    tryCatch(estimates_of(fit_models(d[rows, ]), d[rows, ]), error = function(e) NULL)
  })
  failed <- sum(lengths(draws) == 0)
  if (failed > resamples - 2) no_estimate("No resample could be fitted.")
  if (failed) message("Resamples with no fit: ", failed, " of ", resamples, ".")
  do.call(rbind, draws)
}

{% endif %}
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

totals <- rbind(ate = total_effect({{ "everyone" if mediator_at else "complete" }}), intention_to_treat = total_effect(everyone))
natural <- tryCatch(natural_effects(complete), no_estimate = function(e) {
  message("The natural effects have no estimate. ", conditionMessage(e))
})
results <- rbind(natural$rows, totals)[, c("estimate", "se", "lower", "upper", "p")]
cat("\n", nrow(everyone), " have the outcome, and ", nrow(complete), " count for the natural effects.\n\n", sep = "")
print(c(list(effects = results), natural$further), digits = 4)
write.csv(data.frame(estimand = rownames(results), results), arguments[2], row.names = FALSE, quote = FALSE)
