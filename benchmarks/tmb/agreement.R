# TMB's own fit, from the cold start to a gradient as small as scaa's.
obj <- make_object(input$model)
par <- polish(obj, optimise(obj)$par)
report <- sdreport(obj, par.fixed = par, hessian.fixed = obj$he(par))
result <- list(
  objective = obj$fn(par),
  max_gradient = max(abs(obj$gr(par))),
  names = obj$scaa_names,
  estimate = unname(par),
  se = unname(sqrt(diag(report$cov.fixed))),
  series = lapply(split(report$value, names(report$value)), unname),
  series_se = split(report$sd, names(report$value))
)
