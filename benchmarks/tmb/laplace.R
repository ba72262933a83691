# A fit with one vector of deviations random and its SD estimated. Taping is not timed.
obj <- make_object(input$model, random = input$random, estimate = input$estimate)
initial <- as.list(obj$env)[c("last.par", "last.par.best", "value.best")]
fit <- function() {
  # TMB starts each inner search from its best point so far, which a cold fit must not know.
  list2env(initial, obj$env)
  par <- optimise(obj)$par
  list(par = par, report = sdreport(obj, par.fixed = par))
}
times <- c()
for (run in seq_len(max(input$timed, 1))) times <- c(times, seconds(last <- fit()))

# Newton steps from nlminb's answer, with the Hessian that sdreport has just made.
par <- last$par
for (step in 1:3) par <- par - drop(last$report$cov.fixed %*% drop(obj$gr(par)))
objective <- as.numeric(obj$fn(par))
report <- sdreport(obj, par.fixed = par, hessian.fixed = solve(last$report$cov.fixed))
result <- list(
  seconds = I(times),
  objective = objective,
  max_gradient = max(abs(obj$gr(par))),
  names = c(obj$scaa_names, input$model$scaa_names[[input$random]]),
  estimate = unname(c(par, report$par.random)),
  se = unname(sqrt(c(diag(report$cov.fixed), report$diag.cov.random))),
  series = lapply(split(report$value, names(report$value)), unname),
  series_se = split(report$sd, names(report$value))
)
