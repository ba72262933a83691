# nlminb and sdreport from the cold start. Taping the objective is not timed.
obj <- make_object(input$model)
fit <- function(exact_hessian) {
  par <- optimise(obj)$par
  sdreport(obj, par.fixed = par, hessian.fixed = if (exact_hessian) obj$he(par))
}
# With the exact Hessian, nlminb takes fewer and dearer steps.
newton <- function() {
  par <- optimise(obj, hessian = obj$he)$par
  sdreport(obj, par.fixed = par, hessian.fixed = obj$he(par))
}
ways <- list(
  "sdreport" = function() fit(FALSE),
  "sdreport with obj$he" = function() fit(TRUE),
  "nlminb and sdreport with obj$he" = newton
)
opt <- optimise(obj)
result <- list(
  ways = lapply(ways, timings, input$repeats),
  objectives = sapply(ways, function(way) obj$fn(way()$par.fixed)),
  max_gradient = max(abs(obj$gr(opt$par))),
  iterations = opt$iterations
)
