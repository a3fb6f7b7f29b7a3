{# Lines that start with %% choose the code. Users' text enters only through `comment`. #}
%% import "export/errors.R" as errors with context
{{ ("The planned analysis" ~ (" of " ~ title if title else "")) | comment }}
# Written by medreport {{ version }}. It runs without medreport:
#
{{ ("Rscript " ~ name ~ " DATA.csv RESULTS.csv" ~ " [RESAMPLES]" * draws_resamples) | comment(indent=2, width=500) }}
#
# DATA.csv has a row for each participant, and these columns. A missing value is empty or NA.
%% for column in columns.all
{{ column.description | comment(indent=2, label=column.name, label_width=columns.width) }}
%% endfor
#
# RESULTS.csv has a row for each effect, as treated minus control. The natural effects and `ate`
# use those who have every value, and `intention_to_treat` everyone who has the outcome.

%% include "export/settings.R"

%% include "export/data.R"

%% include "export/tools.R"

# ---- The total effect ----

%% include "export/total/" ~ total ~ ".R"

# ---- The natural effects ----

%% include "export/natural/" ~ natural ~ ".R"

%% include "export/results.R"
