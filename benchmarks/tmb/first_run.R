# All that follows the compile in a first run. The whole process is timed from outside.
obj <- make_object(input$model)
opt <- optimise(obj)
result <- sdreport(obj, par.fixed = opt$par)$pdHess
