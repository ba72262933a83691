# nlminb and sdreport from the cold start, in each way that might be the quickest. Taping the
# objective is not timed.
obj <- make_object(input$model)
report <- function(par, ...) sdreport(obj, par.fixed = par, hessian.fixed = obj$he(par), ...)
ways <- list(
  "defaults" = function() sdreport(obj, par.fixed = optimise(obj)$par),
  "obj$he in sdreport" = function() report(optimise(obj)$par),
  # scaa does not compute the covariances between the values of its time series either.
  "obj$he in sdreport, no report covariance" = function() {
    report(optimise(obj)$par, getReportCovariance = FALSE)
  },
  "obj$he in nlminb and sdreport" = function() report(optimise(obj, hessian = obj$he)$par)
)
opt <- optimise(obj)
result <- list(
  ways = lapply(ways, timings, input$repeats),
  objectives = sapply(ways, function(way) obj$fn(way()$par.fixed)),
  max_gradient = max(abs(obj$gr(opt$par))),
  iterations = opt$iterations
)
