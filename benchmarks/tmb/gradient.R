# obj$gr is one forward and one reverse sweep. Calling the tape directly skips its R wrapper.
obj <- make_object(input$model)
par <- optimise(obj)$par
env <- obj$env
control <- list(
  order = 1L, hessiancols = integer(), hessianrows = integer(), sparsitypattern = 0L,
  rangecomponent = 1L, rangeweight = NULL, dumpstack = 0L, doforward = 1L, set_tail = 0L,
  keepx = NULL, keepy = NULL, data_changed = 0L
)
ways <- list(
  "obj$gr" = function(x) obj$gr(x),
  "tape" = function(x) .Call("EvalADFunObject", env$ADFun$ptr, x, control, PACKAGE = "wiim")
)
# TMBad restarts its forward sweep at the first parameter that changed, so all of them change.
points <- lapply(seq_len(input$count), function(i) par + rnorm(length(par), sd = 1e-3))
result <- lapply(ways, function(gradient) {
  stopifnot(all.equal(c(gradient(points[[1]])), c(obj$gr(points[[1]]))))
  timings(function() for (x in points) gradient(x), input$repeats) / input$count
})
