# Functions for the scripts that runner.run_r runs. `model` is what model.tmb_model gives.

# `random` names the vectors to integrate out, and `estimate` the log SDs to estimate, which are
# otherwise fixed. With `updatable`, observations can be replaced in obj$env$data.
make_object <- function(model, random = NULL, estimate = NULL, updatable = FALSE) {
  fixed <- setdiff(model$fixed, estimate)
  map <- sapply(fixed, function(name) factor(NA), simplify = FALSE)
  data <- c(model$data, list(updatable = as.integer(updatable)))
  obj <- MakeADFun(data, model$start, map = map, random = random, DLL = "wiim", silent = TRUE)
  # For each element of obj$par: its bounds, and its name in scaa.
  for (field in c("lower", "upper", "scaa_names")) {
    obj[[field]] <- unlist(model[[field]][unique(names(obj$par))], use.names = FALSE)
  }
  obj
}

# Only the limits on steps are raised: the default of 150 is too few for this model.
CONTROL <- list(iter.max = 5000, eval.max = 10000)

optimise <- function(obj, start = obj$par, ...) {
  nlminb(start, obj$fn, obj$gr, lower = obj$lower, upper = obj$upper, control = CONTROL, ...)
}

# nlminb stops with gradients near 1e-3. Newton steps take its answer on to the optimum.
polish <- function(obj, par, steps = 3) {
  inner <- par > obj$lower & par < obj$upper
  hessian <- optimHess(par, obj$fn, obj$gr)[inner, inner]
  for (step in seq_len(steps)) par[inner] <- par[inner] - solve(hessian, obj$gr(par)[inner])
  par
}

# Elapsed seconds. Sys.time is finer than proc.time.
seconds <- function(expression) {
  began <- Sys.time()
  force(expression)
  as.numeric(Sys.time() - began, units = "secs")
}

# The seconds of each of `repeats` calls, after one that is not timed.
timings <- function(call, repeats) {
  call()
  I(replicate(repeats, seconds(call())))
}
