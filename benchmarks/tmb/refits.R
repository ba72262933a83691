# Refits to input$sets, from the base fit's estimates and Hessian, in each way that might be the
# quickest. The base fit and what is made once from it are not timed.
model <- input$model
live <- make_object(model, updatable = TRUE)
base <- polish(live, optimise(live)$par)
hessian <- optimHess(base, live$fn, live$gr)
whiten <- backsolve(chol(hessian), diag(length(base)))
# The time series do not depend on the observations, so one tape of them serves every refit.
series <- MakeADFun(live$env$data, live$env$parameters, ADreport = TRUE, DLL = "wiim", silent = TRUE)

tapes <- list(
  "MakeADFun" = function(set) {
    model$data[names(set)] <- set
    make_object(model)
  },
  "DATA_UPDATE" = function(set) {
    for (name in names(set)) live$env$data[[name]][] <- as.double(set[[name]])
    live
  }
)

optimisers <- list(
  "nlminb" = function(obj) optimise(obj, base)$par,
  "nlminb, scaled by the Hessian" = function(obj) {
    optimise(obj, base, scale = sqrt(diag(hessian)))$par
  },
  # In variables whose base Hessian is the identity. They have no bounds, so those are checked.
  "nlminb, whitened by the Hessian" = function(obj) {
    at <- function(z) base + drop(whiten %*% z)
    gradient <- function(z) drop(obj$gr(at(z)) %*% whiten)
    par <- at(nlminb(0 * base, function(z) obj$fn(at(z)), gradient, control = CONTROL)$par)
    if (all(par >= obj$lower & par <= obj$upper)) par else optimise(obj, base)$par
  }
)

delta_method <- function(par, hessian) {
  slopes <- backsolve(chol(hessian), t(series$gr(par)), transpose = TRUE)
  list(value = series$fn(par), sd = sqrt(colSums(slopes^2)))
}
# optimHess takes central differences of the gradient, as scaa does.
errors <- list(
  "sdreport" = function(obj, par) sdreport(obj, par.fixed = par),
  "optimHess, kept ADREPORT tape" = function(obj, par) {
    delta_method(par, optimHess(par, obj$fn, obj$gr))
  },
  "obj$he, kept ADREPORT tape" = function(obj, par) delta_method(par, obj$he(par))
)

refit <- function(set, way) {
  began <- Sys.time()
  obj <- tapes[[way$tape]](set)
  par <- optimisers[[way$optimiser]](obj)
  estimated <- Sys.time()
  report <- errors[[way$errors]](obj, par)
  ended <- Sys.time()
  last_ssb <- max(which(names(report$value) == "ssb"))
  c(
    estimates = as.numeric(estimated - began, units = "secs"),
    whole = as.numeric(ended - began, units = "secs"),
    objective = obj$fn(par),
    max_gradient = max(abs(obj$gr(par))),
    ssb = report$value[[last_ssb]],
    ssb_se = report$sd[[last_ssb]],
    on_bound = any(par <= obj$lower | par >= obj$upper),
    setNames(par, obj$scaa_names)
  )
}
run <- function(way, sets) as.data.frame(t(sapply(sets, refit, way)))

# A trial on a few data sets picks the quickest way, which then does them all.
grid <- expand.grid(
  tape = names(tapes), optimiser = names(optimisers), errors = names(errors),
  stringsAsFactors = FALSE
)
ways <- split(grid, do.call(paste, c(grid, sep = "; ")))
trials <- lapply(ways, run, head(input$sets, input$trial))
choose <- function(column) names(which.min(sapply(trials, function(trial) median(trial[[column]]))))
places <- seq_along(input$sets)
turns <- lapply(unname(split(places, (places - 1) %/% input$per_turn)), function(at) {
  take_turns("single", at[1] - 1)
  run(ways[[choose("whole")]], input$sets[at])
})

# Without standard errors, another tape or optimiser may win.
bare <- ways[[choose("estimates")]]
estimate_all <- function() {
  for (set in input$sets) series$fn(optimisers[[bare$optimiser]](tapes[[bare$tape]](set)))
}
result <- list(
  trial_seconds_per_refit = lapply(trials, function(trial) median(trial$whole)),
  way = choose("whole"),
  seconds = I(sapply(turns, function(turn) sum(turn$whole))),
  way_without_errors = paste(bare$tape, bare$optimiser, sep = "; "),
  seconds_without_errors = I(replicate(input$repeats, {
    take_turns("batch")
    seconds(estimate_all())
  })),
  fits = lapply(do.call(rbind, turns), I)
)
