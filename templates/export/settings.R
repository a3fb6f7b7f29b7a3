# ---- The plan ----

{% if several %}
mediators <- {{ mediators | vector }}
{% if binary_mediators %}
binary <- c({{ binary_mediators | join(", ") | upper }})  # Whether each is binary.
{% endif %}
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
  ){{ "" if loop.last else "," }}  # {{ test.estimand | words }}{{ ": an aim" if test.estimand in aims }}{{ ", as intention_to_treat" if test.estimand in aims and not test.estimand.natural }}
{% endfor %}
)
