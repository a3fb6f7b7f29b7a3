# ---- Reading and checking the data ----

arguments <- commandArgs(trailingOnly = TRUE)
check <- function(holds, ...) if (!isTRUE(holds)) stop(..., call. = FALSE)
check(length(arguments) %in% {{ "2:3" if draws_resamples else "2" }}, "Give the data file, then the file for the results.")
check(file.exists(arguments[1]), "There is no file ", arguments[1], ".")
check(normalizePath(arguments[1]) != normalizePath(arguments[2], mustWork = FALSE),
      "The results would overwrite the data. Give them another name.")
{% if draws_resamples %}
resamples <- if (is.na(arguments[3])) 1000 else strtoi(arguments[3], 10)
check(resamples >= 10, "The number of resamples must be a whole number, 10 or more.")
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

data <- read.csv(arguments[1], na.strings = c("", "NA", "."), strip.white = TRUE, check.names = FALSE)
# A heading such as "Age (years)" is read as age_years.
names(data) <- tolower(gsub("^_|_$", "", gsub("[^A-Za-z0-9]+", "_", names(data), useBytes = TRUE)))
if (any(grepl("^simulated", data[["id"]]))) message("These data are simulated.")
numbers <- c("arm", mediators, "outcome"{{ ', "time"' if timed }})
columns <- c(numbers, {{ "factors, " if factors }}covariates{{ ', "cluster"' if clustered }})
for (name in columns) {
  check(name %in% names(data), "The data have no column ", name, ". Add it, or rename one.")
  check(sum(names(data) == name) == 1, "The data have two columns ", name, ". Rename one.")
}
data <- data[!is.na(data$arm), columns]
for (name in c(numbers, setdiff(covariates, categorical))) {
  values <- na.omit(data[[name]])
  is_number <- is.finite(suppressWarnings(as.numeric(values)))
  is_text <- !name %in% numbers && mean(is_number) < 0.5
  check(is_text || all(is_number), "The column ", name, " must hold numbers, and has ",
        values[!is_number][1], ". Correct it, or leave the cell empty.")
}
for (name in {{ binary | vector }}) {
  check(all(data[[name]] %in% c(0, 1, NA)), "The column ", name, " must hold only 0 and 1.")
}
{% if timed %}
check(all(data$time >= 0, na.rm = TRUE), "A time cannot be negative.")
{% endif %}
{% if family == "negative_binomial" %}
check(all(data$outcome >= 0 & data$outcome %% 1 == 0, na.rm = TRUE),
      "The column outcome must hold counts: whole numbers, 0 or more.")
{% elif family == "proportional_odds" %}
data$outcome <- data$outcome - min(data$outcome, na.rm = TRUE)  # The lowest category counts as 0.
check(all(data$outcome %in% c(0:{{ categories - 1 }}, NA)),
      "The column outcome must number the {{ categories }} categories in steps of 1.")
{% endif %}
{% if has_reserved_word %}
# A word that R reserves cannot stand in a formula, so it gets a point at its end.
names(data)[match(mediators, names(data))] <- make.names(mediators)
mediators[] <- make.names(mediators)
{% endif %}
{% if in_groups %}
# Anyone who is in no group is a cluster of one.
data$cluster <- ifelse(is.na(data$cluster), sprintf("single %07d", seq_len(nrow(data))), paste("group", data$cluster))
{% endif %}
everyone <- data[complete.cases(data[{{ for_total | vector }}]), ]
{% if timed and not horizon %}
horizon <- min(tapply(everyone$time, everyone$arm, max))  # The longest time that both arms reach.
{% endif %}
{% if timed and not staggered %}
# Follow-up ends at the horizon.
later <- everyone$time > horizon
if (any(later)) message("Events after time ", horizon, ", not counted: ", sum(everyone$outcome[later]), ".")
everyone$outcome[later] <- 0
everyone$time[later] <- horizon
{% endif %}
complete <- everyone[complete.cases(everyone){{ " & everyone$time > mediator_at" if mediator_at }}, ]
check(all(table(factor(complete$arm, 0:1)) >= 3), "Each arm needs 3 or more with every value.")
{% if clustered %}
by_arm <- lapply(split(everyone$cluster, everyone$arm), unique)
check(!anyDuplicated(unlist(by_arm)), "Each cluster must lie within one arm.")
check(all(lengths(by_arm) >= {{ fewest_clusters }}), "Each arm needs {{ fewest_clusters }} clusters or more.")
{% endif %}
