# Kan (2012), chapter 5. Put the Human Mortality Database's files for the Netherlands beside this one.
# Table A.3 of the report gives the tests T1 to T3, and the likelihood ratios of his three fits.
format: 1
title: Dutch mortality, after Kan (2012)
deaths: Deaths_1x1.txt
exposures: Exposures_1x1.txt
sex: male                         # and female
ages: [0, 99]
years: [1950, 2009]
family: negbin_age                # and poisson
alpha: last
candidates: [LC]
arima: [0, 1, 3]
horizon: 50
drift_uncertainty: false
model_error: false
