# The entry point of runner.run_r.
paths <- as.list(commandArgs(trailingOnly = TRUE))
names(paths) <- c("functions", "library", "script", "input", "result")
suppressPackageStartupMessages(library(TMB))
dyn.load(paths$library)
source(paths$functions)
input <- jsonlite::read_json(paths$input, simplifyVector = TRUE, simplifyDataFrame = FALSE)
python <- file("stdin", "r")
# Waits while scaa does its side of the same work.
take_turns <- function(...) {
  cat("\nTURN", ..., "\n")
  flush(stdout())
  invisible(readLines(python, 1))
}
source(paths$script)
jsonlite::write_json(result, paths$result, auto_unbox = TRUE, digits = NA, na = "null")
