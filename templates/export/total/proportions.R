{% if factors %}
# The Mantel-Haenszel difference in risk, with Sato's standard error, the Cochran-Mantel-Haenszel
# test without a correction, and Miettinen and Nurminen's score interval.
{% else %}
# The difference in risk, with Pearson's chi-square test without a correction, and Mee's score interval.
{% endif %}
total_effect <- function(d) {
{% if factors %}
  n <- table(stratum_of(d), d$arm)
  both <- n[, 1] > 0 & n[, 2] > 0  # A stratum with one arm adds nothing.
  check(any(both), "No stratum has both arms.")
  risk <- tapply(d$outcome, list(stratum_of(d), d$arm), mean)[both, , drop = FALSE]
  n <- n[both, , drop = FALSE]
  size <- rowSums(n)
  weight <- n[, 1] / size * n[, 2]
  estimate <- weighted.mean(risk[, 2] - risk[, 1], weight)
  share <- n[, 2] / size
  tilt <- share * risk[, 1] - (1 - share) * risk[, 2] + 0.5 - share
  spread <- (risk[, 2] * (1 - risk[, 1]) + risk[, 1] * (1 - risk[, 2])) / 2
  se <- sqrt(sum(weight * (estimate * tilt + spread))) / sum(weight)
{% else %}
  n <- c(table(d$arm))
  risk <- c(tapply(d$outcome, d$arm, mean))
  estimate <- risk[[2]] - risk[[1]]
  se <- sqrt(sum(risk * (1 - risk) / n))
{% endif %}
  # The variance at the risks that fit best among those with this difference.
  variance_at <- function(difference, n, risk) {
    pair <- function(control) control + c(0, difference)
    likelihood <- function(control) sum(dbinom(round(n * risk), n, pair(control), log = TRUE))
    allowed <- c(max(0, -difference), min(1, 1 - difference))
    best <- pair(optimize(likelihood, allowed, maximum = TRUE, tol = 1e-12)$maximum)
    sum(best * (1 - best) / n)
  }
{% if factors %}
  se_at <- function(difference) {
    each <- sapply(seq_along(size), function(s) variance_at(difference, n[s, ], risk[s, ]))
    sqrt(sum(weight^2 * each * size / (size - 1))) / sum(weight)
  }
{% else %}
  se_at <- function(difference) sqrt(variance_at(difference, n, risk))
{% endif %}
  critical <- qnorm(1 - tail_of("ate"))
  beyond <- function(difference) abs(estimate - difference) - critical * se_at(difference)
  limit <- function(end) {
    if (estimate == end) end else uniroot(beyond, c(estimate, end * (1 - 1e-9)), tol = 1e-10)$root
  }
  p <- p_value(statistic(estimate, se_at(0)), "ate")
  c(statistic(estimate, se), lower = limit(-1), upper = limit(1), p = p)
}
