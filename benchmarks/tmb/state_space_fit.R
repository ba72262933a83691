# One fit with standard errors. Taping, which the first gradient completes, is not timed.
obj <- make_object(input$data)
initial <- as.list(obj$env)[c("last.par", "last.par.best", "value.best")]
invisible(obj$gr(obj$par))
# TMB starts each inner search from its best point so far, which a cold fit must not know.
invisible(list2env(initial, obj$env))
time <- system.time({
  opt <- nlminb(obj$par, obj$fn, obj$gr, control = list(eval.max = 2000, iter.max = 2000))
  # scaa does not compute the covariances between the values of its time series either.
  report <- sdreport(obj, par.fixed = opt$par, getReportCovariance = FALSE)
})
result <- list(
  seconds = time[["elapsed"]],
  cpu_seconds = time[["user.self"]] + time[["sys.self"]],
  objective = opt$objective,
  max_gradient = max(abs(report$gradient.fixed)),
  iterations = opt$iterations,
  n_parameters = length(opt$par),
  n_random = length(report$par.random),
  series = lapply(split(report$value, names(report$value)), unname),
  series_se = split(report$sd, names(report$value))
)
