# Saves the simulated pilot as R does. Run it in this folder, with haven and bit64 installed.
library(haven)
pilot <- read.csv("../../../examples/simulated-pilot.csv", skip = 1)
with_columns <- function(...) replace(pilot, names(list(...)), list(...))
coded <- function(x, code) ifelse(is.na(x), code, x)
sites <- c(north = 1, south = 2, west = 3)
site <- unname(sites[pilot$site])
lost <- is.na(pilot$sbp)

saveRDS(with_columns(sbp = labelled_spss(coded(pilot$sbp, 999), na_values = 999)), "na-values.rds")
saveRDS(with_columns(sbp = labelled_spss(coded(pilot$sbp, -8), na_range = c(-9, -1))), "na-range.rds")
saveRDS(with_columns(sbp = labelled(coded(pilot$sbp, 999), c(refused = 999))), "labelled-code.rds")
saveRDS(with_columns(
  arm = labelled(as.numeric(pilot$arm != "coaching"), c(coaching = 0, "usual care" = 1)),
  site = labelled(site, sites)
), "labels.rds")
saveRDS(with_columns(
  arm = labelled(ifelse(pilot$arm == "coaching", "A", "B"), c(coaching = "A", "usual care" = "B"))
), "text-labels.rds", version = 2)
saveRDS(with_columns(arm = factor(pilot$arm), site = factor(site)), "factors.rds", compress = "xz")
saveRDS(with_columns(
  age = bit64::as.integer64(pilot$age), sbp = bit64::as.integer64(pilot$sbp)
), "integer64.rds")
saveRDS(with_columns(
  baseline_sbp = scale(pilot$baseline_sbp), curve = poly(pilot$age, 2), notes = as.list(lost),
  bytes = as.raw(lost)
), "matrices.rds")

model <- glm(lost ~ age, binomial, pilot[c("age")], model = FALSE, y = FALSE)
unevaluated <- (function(x) function() x)(1 + 1)
bytes <- structure(as.raw(1:3), unit = "none")
package <- as.environment("package:stats")
base <- .BaseNamespaceEnv
suppressWarnings(save(model, unevaluated, bytes, package, base, pilot, file = "workspace.RData", compress = "xz"))
