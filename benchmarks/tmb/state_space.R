# The model of state_space.cpp, with starts from the data.
make_object <- function(data) {
  ages <- nrow(data$log_catch)
  seen <- seq_len(dim(data$log_index)[1])
  log_n <- data$log_catch - log(0.2)
  log_q <- apply(data$log_index, 3, function(index) rowMeans(index - log_n[seen, ]))
  parameters <- list(
    log_catchability = log_q[-length(seen), ],
    log_f_sd = log(0.3),
    f_correlation = 0.5,
    log_n_sd = log(c(0.3, 0.3)),
    log_catch_sd = log(0.5),
    log_index_sd = rep(log(0.5), length(data$timing)),
    index_correlation = 0,
    log_f = matrix(log(0.25), ages - 1, ncol(log_n)),
    log_n = log_n
  )
  MakeADFun(data, parameters, random = c("log_f", "log_n"), DLL = "state_space", silent = TRUE)
}
