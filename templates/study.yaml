# An lcteach study. Take the # off a line to change it; docs/settings.md has every key.
# Paths are relative to this file.
format: 1

# Until `deaths` is set, this runs the Danish example with its ages and its portfolio.
# Once it is, nothing of the example is used.
example: true

# --- The report ---
# title: Mortality study
# author: Your name
# firm: Your firm
# logo: logo.png
# purpose: What the results are for
# users: Who is meant to rely on them
# responsible: The actuary who will sign
# data_date: When the data was extracted
# assumptions_set_by: Who chose the settings
# reliance: Whose data and work you relied on

# --- The population ---
# deaths: Deaths_1x1.txt          # or one file that holds deaths and exposure
# exposures: Exposures_1x1.txt
# sex: male
# ages: [55, 89]                  # both ends are included
# years: [1974, 2012]
# prepare: own.py:correct         # your own function, from data to corrected data

# --- The model ---
# model: LC                       # LC LC2 LP AC H0 H1 M M5 M6 M7 M8 M5* M6* M7* M8*
#                                 # or a structure of your own, as in own.py:tilt
# family: poisson                 # poisson binomial negbin negbin_age gaussian
# clip_cohorts: 0                 # 3 is usual for a model with a cohort effect
# candidates: [LC, H1, M5, M6, M7]

# --- The projection ---
# horizon: 50
# arima: [0, 1, 0]                # the random walk; or bic, to choose an order
# shock_years: []                 # such as [2020-2022]: kept out of drift, variance and jump-off
# jump_off: fitted                # or observed

# --- Values and their uncertainty ---
# valuation_age: 65
# interest: 0.04
# yield_curve: curve.csv          # spot rates by term, in place of interest
# simulations: 5000
# seed: 1

# --- The portfolio ---
# portfolio: members.csv          # member records, or cells by age and year
# credibility: smooth             # or poisson_gamma, limited_fluctuation, limited_fluctuation_amounts
# model_points: book.csv          # the book to value, if not the lives in force
