// The WIIM lake trout model of models/wiim.toml, written from its equations.
// Ages start at 1 and the last is a plus group. Years are positions, counted from 0.
#include <TMB.hpp>

// The negative log density without ln(2 pi) / 2, which scaa leaves out as well.
template <class Type>
Type normal(const vector<Type>& residuals, Type log_sd) {
  return 0.5 * (residuals * residuals).sum() * exp(-2.0 * log_sd) + Type(residuals.size()) * log_sd;
}

// `prior` is (mean, SD).
template <class Type>
Type normal_prior(Type value, const vector<Type>& prior) {
  Type z = (value - prior(0)) / prior(1);
  return 0.5 * z * z + log(prior(1));
}

// `counts` is sample size x observed proportion.
template <class Type>
Type multinomial(const vector<Type>& counts, const vector<Type>& caught, Type added) {
  Type share = 1.0 / caught.sum();
  return -(counts * log(caught * share + added)).sum();
}

template <class Type>
vector<Type> random_walk(const vector<Type>& steps) {
  vector<Type> walk(steps.size() + 1);
  walk(0) = 0;
  for (int i = 0; i < steps.size(); i++) walk(i + 1) = walk(i) + steps(i);
  return walk;
}

template <class Type>
vector<Type> logistic(const vector<Type>& ages, Type inflection, Type slope) {
  return Type(1) / (Type(1) + exp((inflection - ages) * slope));
}

// Next year's numbers.
template <class Type>
vector<Type> advance(const vector<Type>& numbers, const vector<Type>& survival, Type recruits) {
  int last = numbers.size() - 1;
  vector<Type> next(last + 1);
  next(0) = recruits;
  next.tail(last) = numbers.head(last) * survival.head(last);
  next(last) += numbers(last) * survival(last);
  return next;
}

template <class Type>
Type objective_function<Type>::operator()() {
  // Matrices are [age, year], so that a year is a column.
  DATA_MATRIX(weight);
  DATA_MATRIX(spawning_weight);
  DATA_MATRIX(maturity);
  DATA_MATRIX(lamprey);
  DATA_SCALAR(female_fraction);
  DATA_SCALAR(spawning_time);
  DATA_VECTOR(stocked);            // yearling equivalents, from the first year of stocking
  DATA_VECTOR(history_mortality);  // by age, before the first fitted year
  DATA_INTEGER(first_fished_age);
  DATA_VECTOR(commercial_selectivity);  // this and the compositions start at that age
  DATA_SCALAR(survey_time);
  DATA_INTEGER(survey_reference_age);
  DATA_IVECTOR(report_ages);  // first and last

  DATA_VECTOR(origin_stocked);  // fish sampled of each year class that has wild recruits
  DATA_VECTOR(origin_wild);
  DATA_IVECTOR(commercial_years);
  DATA_VECTOR(commercial_log_kill);
  DATA_SCALAR(commercial_sd);
  DATA_IVECTOR(index_years);
  DATA_VECTOR(log_index);
  DATA_VECTOR(index_sd);
  DATA_IVECTOR(recreational_years);
  DATA_MATRIX(recreational_counts);
  DATA_IVECTOR(survey_years);
  DATA_MATRIX(survey_counts);
  DATA_SCALAR(added_proportion);

  // Constant data make a shorter tape, so only refits ask for observations that can be replaced.
  DATA_INTEGER(updatable);
  if (updatable) {
    DATA_UPDATE(origin_stocked);
    DATA_UPDATE(origin_wild);
    DATA_UPDATE(commercial_log_kill);
    DATA_UPDATE(log_index);
    DATA_UPDATE(recreational_counts);
    DATA_UPDATE(survey_counts);
  }

  // (mean, SD) on the scale of the parameter; one row for each element of a vector.
  DATA_VECTOR(log_wild_level_prior);
  DATA_MATRIX(log_natural_prior);
  DATA_MATRIX(recreational_curve_prior);
  DATA_MATRIX(survey_curve_prior);
  DATA_VECTOR(log_recreational_level_prior);

  PARAMETER_VECTOR(stocked_deviations);
  PARAMETER(log_stocked_sd);
  PARAMETER(log_wild_level);
  PARAMETER_VECTOR(wild_steps);
  PARAMETER(log_wild_sd);
  PARAMETER_VECTOR(log_natural);         // age 1, age 2, older
  PARAMETER_VECTOR(recreational_curve);  // inflection, log slope
  PARAMETER_VECTOR(survey_curve);        // the same, rising and then falling
  PARAMETER(log_recreational_level);
  PARAMETER_VECTOR(recreational_steps);
  PARAMETER(log_recreational_sd);
  PARAMETER(log_commercial_level);
  PARAMETER_VECTOR(commercial_steps);
  PARAMETER(log_commercial_sd);
  PARAMETER(log_catchability);

  typedef vector<Type> Vector;
  int n_ages = weight.rows(), n_years = weight.cols();
  int n_history = stocked.size() - n_years;
  int n_fished = n_ages - first_fished_age + 1;
  int n_wild = wild_steps.size() + 1;

  Type nll = normal(stocked_deviations, log_stocked_sd) + normal(wild_steps, log_wild_sd) +
             normal(recreational_steps, log_recreational_sd) +
             normal(commercial_steps, log_commercial_sd) +
             normal_prior(log_wild_level, log_wild_level_prior) +
             normal_prior(log_recreational_level, log_recreational_level_prior);
  for (int i = 0; i < 3; i++) nll += normal_prior(log_natural(i), Vector(log_natural_prior.row(i)));
  for (int i = 0; i < 2; i++)
    nll += normal_prior(recreational_curve(i), Vector(recreational_curve_prior.row(i)));
  for (int i = 0; i < 4; i++)
    nll += normal_prior(survey_curve(i), Vector(survey_curve_prior.row(i)));

  // Recruits, and the binomial samples of their origin.
  Vector hatchery = stocked * exp(stocked_deviations);
  Vector log_wild = random_walk(wild_steps) + log_wild_level;
  Vector wild(stocked.size());
  wild.setZero();
  wild.tail(n_wild) = exp(log_wild);
  Vector born = hatchery + wild;
  nll += ((origin_stocked + origin_wild) * born.tail(n_wild).log() - origin_wild * log_wild -
          origin_stocked * (stocked.tail(n_wild).log() + stocked_deviations.tail(n_wild)))
             .sum();

  // Selectivity at the fished ages, and fishing intensity by year.
  Vector ages(n_fished);
  for (int a = 0; a < n_fished; a++) ages(a) = first_fished_age + a;
  Vector recreational_selectivity =
      logistic(ages, recreational_curve(0), exp(recreational_curve(1)));
  Vector survey_selectivity = logistic(ages, survey_curve(0), exp(survey_curve(1))) *
                              logistic(ages, survey_curve(2), -exp(survey_curve(3)));
  survey_selectivity /= Type(survey_selectivity(survey_reference_age - first_fished_age));
  Vector walk = random_walk(recreational_steps);
  Vector recreational = exp(walk + (log_recreational_level - walk.sum() / Type(n_years)));
  Vector commercial(n_years);  // zero once the fishery has ceased
  commercial.setZero();
  commercial.head(commercial_steps.size() + 1) =
      exp(random_walk(commercial_steps) + log_commercial_level);
  Vector natural(n_ages);
  natural.fill(exp(log_natural(2)));
  natural.head(2) = log_natural.head(2).exp();

  Vector numbers(n_ages);
  numbers.setZero();
  Vector wild_numbers = numbers;
  Vector survival = exp(-history_mortality);
  for (int y = 0; y < n_history; y++) {
    numbers = advance(numbers, survival, born(y));
    wild_numbers = advance(wild_numbers, survival, wild(y));
  }
  vector<Vector> N(n_years), N_wild(n_years), Z(n_years), mean_fished(n_years);
  for (int y = 0; y < n_years; y++) {
    N(y) = numbers = advance(numbers, survival, born(n_history + y));
    N_wild(y) = wild_numbers = advance(wild_numbers, survival, wild(n_history + y));
    Z(y) = natural + lamprey.col(y).array();
    Z(y).tail(n_fished) +=
        recreational_selectivity * recreational(y) + commercial_selectivity * commercial(y);
    survival = exp(-Z(y));
    // Baranov: kill = F x mean numbers.
    mean_fished(y) = (numbers * (Type(1) - survival) / Z(y)).tail(n_fished);
  }

  // TMBad drops from the objective's tape whatever no observation uses.
  Vector kill_recreational(n_years), kill_commercial(n_years);
  vector<Vector> angled(n_years), surveyed(n_years);
  for (int y = 0; y < n_years; y++) {
    angled(y) = recreational_selectivity * mean_fished(y);
    kill_recreational(y) = recreational(y) * angled(y).sum();
    kill_commercial(y) = commercial(y) * (commercial_selectivity * mean_fished(y)).sum();
    surveyed(y) = survey_selectivity * (N(y) * exp(Z(y) * -survey_time)).tail(n_fished);
  }
  nll += normal(Vector(commercial_log_kill - log(kill_commercial(commercial_years))),
                log(commercial_sd));
  for (int i = 0; i < index_years.size(); i++) {
    Type z = (log_index(i) - log_catchability - log(surveyed(index_years(i)).sum())) / index_sd(i);
    nll += 0.5 * z * z + log(index_sd(i));
  }
  for (int i = 0; i < recreational_years.size(); i++)
    nll += multinomial(Vector(recreational_counts.col(i)), angled(recreational_years(i)),
                       added_proportion);
  for (int i = 0; i < survey_years.size(); i++)
    nll += multinomial(Vector(survey_counts.col(i)), surveyed(survey_years(i)), added_proportion);

  // The time series for which scaa gives standard errors.
  int first = report_ages(0), n_report = report_ages(1) - first + 1;
  Vector ssb(n_years), wild_ssb(n_years), abundance(n_years), wild_abundance(n_years);
  Vector biomass(n_years), m_report(n_years), z_report(n_years), catchability_lwap(n_years);
  for (int y = 0; y < n_years; y++) {
    Vector per_fish = female_fraction * maturity.col(y).array() * spawning_weight.col(y).array() *
                      exp(Z(y) * -spawning_time);
    ssb(y) = (N(y) * per_fish).sum();
    wild_ssb(y) = (N_wild(y) * per_fish).sum();
    abundance(y) = N(y).sum();
    wild_abundance(y) = N_wild(y).sum();
    biomass(y) = (N(y) * weight.col(y).array()).sum();
    z_report(y) = Z(y).segment(first - 1, n_report).sum() / Type(n_report);
  }
  m_report.fill(natural.segment(first - 1, n_report).sum() / Type(n_report));
  catchability_lwap.fill(exp(log_catchability));
  int from = first - first_fished_age;
  Vector f_recreational =
      recreational * (recreational_selectivity.segment(from, n_report).sum() / Type(n_report));
  Vector f_commercial =
      commercial * (commercial_selectivity.segment(from, n_report).sum() / Type(n_report));
  Vector f_report = f_recreational + f_commercial;
  Vector recruits = born.tail(n_years);
  Vector wild_recruits = wild.tail(n_years);
  Vector stocked_recruits = hatchery.tail(n_years);
  Vector stocked_abundance = abundance - wild_abundance;
  ADREPORT(ssb);
  ADREPORT(recruits);
  ADREPORT(abundance);
  ADREPORT(biomass);
  ADREPORT(f_report);
  ADREPORT(m_report);
  ADREPORT(z_report);
  ADREPORT(wild_ssb);
  ADREPORT(wild_recruits);
  ADREPORT(wild_abundance);
  ADREPORT(stocked_recruits);
  ADREPORT(stocked_abundance);
  ADREPORT(f_recreational);
  ADREPORT(kill_recreational);
  ADREPORT(f_commercial);
  ADREPORT(kill_commercial);
  ADREPORT(catchability_lwap);
  return nll;
}
