{# Users' text enters only through the filter `comment`. #}
{{ ("The main analysis" ~ (": " ~ tables.trial.title if tables.trial.title else "")) | comment }}
# Written by medreport {{ version }}. It runs without medreport:
#
{{ ("  Rscript " ~ file_name ~ " DATA.csv RESULTS.csv" ~ " [RESAMPLES]" * draws_resamples) | comment(width=500) }}
#
# DATA.csv has a row for each participant, and these columns. A missing value is empty or NA.
{% set width = legend | map("first") | map("length") | max + 2 %}
{% for name, meaning in legend %}
{{ ("  " ~ name.ljust(width) ~ meaning) | comment(hanging=width + 2) }}
{% endfor %}
{% if treated_arms > 1 %}
# Run it once for each of the {{ treated_arms }} treated arms, on that arm and the control arm.
{% endif %}
#
# RESULTS.csv has a row for each effect, as treated minus control. The trial's total effect is
# `intention_to_treat`, in everyone who has the outcome. The natural effects use those who have
# every value{{ "" if mediator_at else ", and `ate` is the total effect in those same people" }}.

{% include "export/settings.R" %}

# ---- The total effect ----

{% include "export/total/" ~ total ~ ".R" %}

# ---- The natural effects ----

{% set proportion_needs = ", draws" if percentile or has_link else ", d" if natural == "pooled" else "" %}
{% include "export/natural.R" %}

{% include "export/further.R" %}

{% include "export/tools.R" %}

{% include "export/data.R" %}

{% include "export/results.R" %}
