# Butt and Haberman (2010), section 3.
# Put the Human Mortality Database's files for England and Wales beside this one.
format: 1
title: England and Wales, after Butt and Haberman (2010)
deaths: Deaths_1x1.txt
exposures: Exposures_1x1.txt
sex: male
ages: [55, 89]
years: [1961, 2007]
model: H1
family: binomial
clip_cohorts: 3
exclude_cohorts: [1886]
candidates: [LC, LC2, H1, M, M5, M6, M7, M8]
closure: butt
omega: 99
q_omega: 0.5
innovations: single_draw
drift_uncertainty: false
model_error: false
