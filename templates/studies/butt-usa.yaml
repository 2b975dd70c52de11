# Butt and Haberman (2010), section 4.3. Put the Human Mortality Database's files for the USA beside this one.
format: 1
title: The United States, after Butt and Haberman (2010)
deaths: Deaths_1x1.txt
exposures: Exposures_1x1.txt
sex: male                         # and female, without the lookback
ages: [20, 89]
years: [1961, 2006]
model: H1
family: binomial
candidates: [LC, LC2, H1, M5*, M6*, M7*]
lookback: 39                      # the trend from 1968
closure: butt
omega: 99
q_omega: 0.5
innovations: single_draw
drift_uncertainty: false
model_error: false
