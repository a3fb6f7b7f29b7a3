# ---- The plan ----

{% if several %}
mediators <- {{ mediators | vector }}
{% else %}
mediators <- "{{ mediator }}"
{% endif %}
{% if assumes_covariates %}
# The design assumes baseline covariates and names none. List the real ones here.
{% endif %}
covariates <- {{ covariates | vector }}
categorical <- character()  # Add any covariate whose numbers are codes. Text always is.
{% if factors %}
factors <- {{ factors | vector }}  # The stratification factors.
{% endif %}
{% if corrects %}
reliability <- c({{ reliabilities | map("number") | join(", ") }})
given_covariates <- c({{ given_covariates | join(", ") | upper }})  # Whether that is the reliability given the covariates.
{% endif %}
{% if timed and horizon %}
horizon <- {{ horizon | number }}  # The risks are those at this time, in the unit of the column time.
{% endif %}
{% if mediator_at %}
mediator_at <- {{ mediator_at | number }}  # The natural effects use those who are still at risk after this time.
{% endif %}

# Each effect's test. An interval covers 1 - 2 * alpha / sides.
{% if is_one_sided %}
# A one-sided test looks for the effect's sign, and for the shift's sign in the mediator.
{% endif %}
plan <- rbind(
{% for test in tests %}
  {{ test.estimand.id }} = c(alpha = {{ test.level.alpha | number }}, sides = {{ test.level.sides }}
  {%- if is_one_sided %}, sign = {{ test.direction | int }}, shift = {{ test.shift_direction | int }}{% endif -%}
  ){{ "" if loop.last else "," }}  # {{ test.estimand | words }}{{ ": an aim" if test.estimand in aims }}
{% endfor %}
)

arguments <- commandArgs(trailingOnly = TRUE)
check <- function(holds, ...) if (!isTRUE(holds)) stop(..., call. = FALSE)
check(length(arguments) %in% {{ "2:3" if draws_resamples else "2" }}, "Give the data file, then the file for the results.")
check(file.exists(arguments[1]), "There is no file ", arguments[1], ".")
check(normalizePath(arguments[1]) != normalizePath(arguments[2], mustWork = FALSE),
      "The results would overwrite the data. Give them another name.")
{% if draws_resamples %}
resamples <- if (is.na(arguments[3])) 1000 else strtoi(arguments[3], 10)
check(resamples >= 20, "The number of resamples must be a whole number, 20 or more.")
set.seed(1)
{% endif %}
{% if packages %}
for (package in {{ packages | vector }}) {
  check(requireNamespace(package, quietly = TRUE),
        "The package ", package, " is missing. Run install.packages(\"", package, "\") in R.")
}
{% endif %}
{% if timed %}
library(survival)
{% endif %}
