# Runs many exported scripts in one process, since R and its packages are slow to start.
# Each folder holds analysis.R, data.csv, and draws.txt with the units of each resample.
invisible(compiler::enableJIT(0))  # Compiling each script would take longer than running it.
for (folder in commandArgs(trailingOnly = TRUE)) {
  path <- function(name) file.path(folder, name)
  draws <- lapply(strsplit(readLines(path("draws.txt")), " "), as.integer)
  used <- 0
  script <- new.env()
  script$commandArgs <- function(...) {
    c(path("data.csv"), path("results.csv"), if (length(draws)) length(draws) / 2)
  }
  # The script then draws the resamples that `analyze` drew, so its bootstrap can be held to 1e-4 too.
  script$sample.int <- function(n, replace) {
    used <<- used + 1
    stopifnot(replace, length(draws[[used]]) == n)
    draws[[used]]
  }
  said <- character()
  note <- function(condition) said <<- c(said, paste0(class(condition)[2], ": ", conditionMessage(condition)))
  tryCatch(
    withCallingHandlers(
      capture.output(source(path("analysis.R"), script), file = path("printed.txt")),
      warning = function(w) { note(w); invokeRestart("muffleWarning") },
      message = function(m) { note(m); invokeRestart("muffleMessage") }
    ),
    error = note
  )
  further <- lapply(script$natural$further, function(x) {
    if (is.matrix(x)) setNames(c(x), outer(rownames(x), colnames(x), paste)) else x
  })
  writeLines(paste(names(unlist(further)), unlist(further), sep = ","), path("further.csv"))
  writeLines(said, path("said.txt"))
}
