// A state-space catch-at-age model of SAM's kind. The random effects are the states themselves, so
// TMB finds a banded Hessian. docs/model.md has the equations.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_MATRIX(log_catch);  // [age, year], as are the biology and the states
  DATA_ARRAY(log_index);   // [age, year, survey]
  DATA_VECTOR(timing);
  DATA_MATRIX(natural);
  DATA_MATRIX(spawning_weight);  // maturity x weight
  DATA_IVECTOR(report_ages);

  PARAMETER_MATRIX(log_catchability);  // [age, survey]; the two oldest ages share one
  PARAMETER(log_f_sd);
  PARAMETER(f_correlation);  // atanh
  PARAMETER_VECTOR(log_n_sd);  // recruits, survivors
  PARAMETER(log_catch_sd);
  PARAMETER_VECTOR(log_index_sd);
  PARAMETER(index_correlation);  // logit; of the first survey's neighbouring ages
  PARAMETER_MATRIX(log_f);       // the two oldest ages share one
  PARAMETER_MATRIX(log_n);

  using namespace density;
  const int ages = log_n.rows(), years = log_n.cols(), oldest = ages - 1;
  const int survey_ages = log_index.dim[0];
  Type nll = 0;

  matrix<Type> total(ages, years);
  vector<Type> ssb(years), f_report(years);
  ssb.setZero();
  f_report.setZero();
  for (int y = 0; y < years; y++) {
    for (int a = 0; a < ages; a++) {
      Type log_fishing = log_f(std::min(a, oldest - 1), y), fishing = exp(log_fishing);
      Type z = total(a, y) = fishing + natural(a, y);
      Type predicted = log_n(a, y) + log_fishing + log((Type(1) - exp(-z)) / z);
      nll -= dnorm(log_catch(a, y), predicted, exp(log_catch_sd), true);
      ssb(y) += exp(log_n(a, y)) * spawning_weight(a, y);
      if (a >= report_ages(0) && a <= report_ages(1)) f_report(y) += fishing;
    }
  }

  auto f_steps = SCALE(AR1(tanh(f_correlation)), exp(log_f_sd));
  for (int y = 1; y < years; y++) {
    nll += f_steps(vector<Type>(log_f.col(y) - log_f.col(y - 1)));
    nll -= dnorm(log_n(0, y), log_n(0, y - 1), exp(log_n_sd(0)), true);
    for (int a = 1; a < ages; a++) {
      Type expected = log_n(a - 1, y - 1) - total(a - 1, y - 1);
      if (a == oldest) expected = logspace_add(expected, log_n(a, y - 1) - total(a, y - 1));
      nll -= dnorm(log_n(a, y), expected, exp(log_n_sd(1)), true);
    }
  }

  auto correlated = SCALE(AR1(invlogit(index_correlation)), exp(log_index_sd(0)));
  vector<Type> errors(survey_ages);
  for (int s = 0; s < timing.size(); s++) {
    for (int y = 0; y < years; y++) {
      for (int a = 0; a < survey_ages; a++) {
        Type log_q = log_catchability(std::min(a, survey_ages - 2), s);
        errors(a) = log_index(a, y, s) - (log_q + log_n(a, y) - timing(s) * total(a, y));
      }
      nll += s ? -dnorm(errors, Type(0), exp(log_index_sd(s)), true).sum() : correlated(errors);
    }
  }

  vector<Type> recruits = exp(vector<Type>(log_n.row(0)));
  f_report /= Type(report_ages(1) - report_ages(0) + 1);
  ADREPORT(ssb);
  ADREPORT(recruits);
  ADREPORT(f_report);
  return nll;
}
