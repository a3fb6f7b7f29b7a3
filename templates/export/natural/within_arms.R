{% import "export/errors.R" as errors with context %}
{% set rows = ", d" if clustered else "" %}
# Least squares: the mediator on the arm, and the outcome on the mediator within each arm. An indirect
# effect is the shift times that arm's slope. A direct effect is the total less the other arm's indirect effect.
fit_models <- function(d) {
  first <- lm(adjusted("mediator", "arm", d), d)
  arms <- split(d, factor(d$arm, 1:0, c("treated", "control")))
  second <- lapply(arms, function(own) lm(adjusted("outcome", "mediator", own), own))
  if (anyNA(sapply(second, function(fit) sum(coef(fit))))) no_estimate("The covariates determine the mediator.")
{% if plan.adjusted %}
  total <- lm(adjusted("outcome", "arm", d), d)
{% elif factors %}
  terms <- with_terms(d[c("arm", "outcome", factors)], factors)
  total <- lm(adjusted("outcome", "arm", terms), terms)
{% else %}
  total <- lm(outcome ~ arm, d)
{% endif %}
  slopes <- sapply(second, function(fit) coef(fit)[["mediator"]])
  indirect <- coef(first)[["arm"]] * slopes
  effects <- setNames(c(indirect, coef(total)[["arm"]] - rev(indirect)), rownames(plan)[1:4])
  list(first = first, arms = arms, second = second, total = total, slopes = slopes, effects = effects)
}

# An indirect effect has the {{ "joint test of its two paths" if is_joint else "Wald test" }}. A direct effect's error comes from the influence on all three fits.
test_effects <- function(fits, d) {
  shift <- {{ errors.shift("fits$first") }}
  print(rbind("arm on mediator" = shift))
{% if in_groups %}
  direct_df <- group_df(lm(adjusted("outcome", c("arm", "mediator"), d), d), "arm", d)
{% endif %}
  on_total <- influence_on(fits$total, "arm"{{ rows }})
  rows <- list()
  for (arm in names(fits$arms)) {
    fit <- fits$second[[arm]]
    own <- fits$arms[[arm]]
    nie <- paste0("nie_", arm)
    nde <- paste0("nde_", setdiff(names(fits$arms), arm))
    slope <- {{ errors.coefficient("fit", '"mediator"', "hc3" if robust else "model", "own") }}
    print(matrix(slope, 1, dimnames = list(paste("mediator on outcome,", arm), names(slope))))
    on_indirect <- slope[["estimate"]] * influence_on(fits$first, "arm"{{ rows }})
    on_slope <- influence_on(fit, "mediator"{{ ", own" if clustered }})
    on_indirect[names(on_slope)] <- on_indirect[names(on_slope)] + shift[["estimate"]] * on_slope
    on_direct <- on_total - on_indirect
{% set df = ', min(shift[["df"]], slope[["df"]])' if in_groups else ", cluster_df(d)" if clustered else "" %}
{% if plan.names_test %}
    indirect <- product(shift, slope{{ df }})
{% else %}
    indirect <- statistic(fits$effects[nie], sqrt(sum(on_indirect^2)){{ df }})
{% endif %}
    rows[[nie]] <- result(nie, indirect{{ ", joint_p(shift, slope, nie)" if is_joint }})
    rows[[nde]] <- result(nde, statistic(fits$effects[nde], sqrt(sum(on_direct^2)){{ ", direct_df" if in_groups else df }}))
  }
  structure(do.call(rbind, rows[names(fits$effects)]), total_variance = sum(on_total^2))
}
