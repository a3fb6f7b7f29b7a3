# ---- The results ----

totals <- rbind(ate = total_effect({{ "everyone" if mediator_at else "complete" }}), intention_to_treat = total_effect(everyone))
natural <- tryCatch(natural_effects(complete), no_estimate = function(e) {
  message("The natural effects have no estimate. ", conditionMessage(e))
})
results <- rbind(natural$rows, totals)[, c("estimate", "se", "lower", "upper", "p")]
cat("\nOf ", nrow(data), " who have an arm, ", nrow(everyone), " have the outcome, and ", nrow(complete), " count for the natural effects.\n\n", sep = "")
{% if timed %}
cat("The risks are those at time ", horizon, ".\n\n", sep = "")
{% endif %}
print(c(list(effects = results), natural$further), digits = 4)
write.csv(data.frame(estimand = rownames(results), results), arguments[2], row.names = FALSE, quote = FALSE)
