# Prints name=value lines for R, the packages named as arguments, and the tools behind them.
show <- function(name, value) {
  cat(name, "=", tryCatch(as.character(value)[1], error = function(e) ""), "\n", sep = "")
}
compiler <- function() {
  command <- system2(file.path(R.home("bin"), "R"), c("CMD", "config", "CXX"), stdout = TRUE)
  system2(strsplit(command[1], " ")[[1]][1], "--version", stdout = TRUE)
}
show("R", getRversion())
for (package in commandArgs(trailingOnly = TRUE)) show(package, packageVersion(package))
show("BLAS", basename(extSoftVersion()[["BLAS"]]))
show("compiler", compiler())
show("extension", .Platform$dynlib.ext)
