# The difference in Kaplan-Meier risks at the horizon, and the {{ "stratified " if factors }}log-rank test.
{% if in_groups %}
# Both have CR2 errors: the risks from the participants' influence, and the test from their scores.
{% endif %}
total_effect <- function(d) {
  risk <- variance <- numeric(2)
  for (arm in 0:1) {
    own <- d[d$arm == arm, ]
{% if in_groups %}
    curve <- do.call(survfit, list(Surv(time, outcome) ~ 1, own))  # So that residuals() finds the data.
{% else %}
    curve <- survfit(Surv(time, outcome) ~ 1, own)
{% endif %}
    at <- summary(curve, times = horizon, extend = TRUE)
    check(max(own$time) >= horizon || at$surv == 0,
          "No one in arm ", arm, " is followed to time ", horizon, ". Check the unit of time.")
    risk[arm + 1] <- 1 - at$surv
{% if in_groups %}
    d$on.risk[d$arm == arm] <- -nrow(own) * c(residuals(curve, times = horizon))
{% else %}
    variance[arm + 1] <- if (at$surv > 0) at$std.err^2 else 0  # Greenwood's formula.
{% endif %}
  }
{% if in_groups %}
  variance <- cr2(lm(on.risk ~ arm, d), d)["arm", "arm"]
  d$log.rank <- log_rank_scores(d)
{% if factors %}
  d <- with_terms(d, factors)
{% endif %}
  tested <- clustered(lm(adjusted("log.rank", "arm", d), d), "arm", d)
{% else %}
  test <- survdiff(Surv(time, outcome) ~ arm{{ " + strata(stratum_of(d))" if factors }}, d)
  excess <- sum(as.matrix(test$obs - test$exp)[2, ])  # The treated arm's events, less those expected.
  tested <- statistic(excess, sqrt(test$var[2, 2]))
{% endif %}
  result("ate", statistic(diff(risk), sqrt(sum(variance)), tested[["df"]]), p_value(tested, "ate"))
}
