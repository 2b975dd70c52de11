# Haberman and Renshaw (2008), sections 3 and 5. The data is the Continuous Mortality Investigation's
# male pensioners, which the R package ilc carries: save it with the columns year, age, deaths, exposure.
format: 1
title: UK male pensioners, after Haberman and Renshaw (2008)
deaths: uk_male_pensioners.csv
ages: [51, 104]
years: [1983, 2003]
model: LC                         # and LP
family: binomial
link: cloglog                     # and logit, probit
centre: last
# scale: age                      # joint modelling, section 5
candidates: [LC, LP]
strategy: residual                # and semiparametric
drift_uncertainty: false
model_error: false
