# Haberman and Renshaw, "New developments of the Lee-Carter model for mortality dynamics" (slides).
# Put the Human Mortality Database's files for England and Wales beside this one.
format: 1
title: Cohort effects in England and Wales, after Haberman and Renshaw
deaths: Deaths_1x1.txt
exposures: Exposures_1x1.txt
sex: male                         # and female
ages: [0, 99]
years: [1961, 2003]
model: M                          # the slides' age-period-cohort model
clip_cohorts: 3
exclude_cohorts: [1886]
candidates: [LC, AC, M]
cohort_arima: [1, 1, 0]
jump_off: observed
simulations: 1000
drift_uncertainty: false
model_error: false
