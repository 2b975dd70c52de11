# Villegas, Millossovich and Kaishev (2018), Figures 12 and 13.
# Put the Human Mortality Database's files for New Zealand beside this one.
format: 1
title: Parameter uncertainty in New Zealand, after StMoMo
deaths: Deaths_1x1.txt
exposures: Exposures_1x1.txt
sex: male
ages: [0, 89]
years: [1985, 2008]
horizon: 24
valuation_age: 40
bootstrap_deaths: observed
drift_uncertainty: false
model_error: false
