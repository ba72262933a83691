# Drives scaa from R: fit WIIM, refit it with less lamprey, and compare the two. Base R only.
#
#   Rscript assess.R
#
# If R does not find the scaa command, set SCAA_PYTHON to the Python that scaa is installed in.

scaa <- function(...) {
  python <- Sys.getenv("SCAA_PYTHON")
  command <- if (nzchar(python)) c(python, "-m", "scaa") else "scaa"
  status <- system2(command[1], shQuote(c(command[-1], ...)))
  if (status == 3) stop("The fit did not converge. See its warnings above.")
  if (status != 0) stop("scaa stopped with status ", status, ". See its message above.")
}

# The tables start with a byte-order mark, for Excel.
result <- function(...) read.csv(file.path(...), fileEncoding = "UTF-8-BOM", check.names = FALSE)

assess <- function(lamprey_scale) {
  folder <- file.path("results", paste0("lamprey ", lamprey_scale))
  change <- paste0("mortality.lamprey_scale=", lamprey_scale)
  scaa("fit", "wiim", "--set", change, "--no-report", "--out", folder)
  scaa("advise", folder)
  ssb <- subset(result(folder, "timeseries.csv"), quantity == "ssb" & year == max(year))
  limit <- subset(result(folder, "advice", "reference_points.csv"), quantity == "total_limit")
  data.frame(lamprey_scale, ssb = ssb$estimate, limit = limit$estimate, limit[c("lower", "upper")])
}

comparison <- do.call(rbind, lapply(c(1, 0.5), assess))
print(comparison, digits = 3, row.names = FALSE)
write.csv(comparison, file.path("results", "comparison.csv"), row.names = FALSE)
