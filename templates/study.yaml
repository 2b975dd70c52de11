# An lcteach study. Take the # off a line to change it; docs/settings.md has every key.
# Paths are relative to this file. To point within one: {file: uk.xlsx, cells: H7:L108, columns: {q: 3}}
format: 1

# Until `deaths` or `table` is set, this runs the Danish example with its own ages, portfolio and so on.
# Once one is, nothing of the example is used; `lcteach init --data` chooses settings for your files.
example: scheme

# --- The report ---
# title: Mortality study
# author: Your name
# firm: Your firm
# logo: logo.png
# amounts_in: EUR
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
# method: likelihood              # rates alone need svd
# clip_cohorts: 0                 # 3 is usual for a model with a cohort effect
# candidates: [LC, H1, M5, M6, M7]

# --- The projection ---
forecast: blend                   # the recommended mean of several forecasts; model projects the one above
pooled_trend: true                # the blend also leans on what has followed such trends in other countries
link_sexes: true                  # both sexes then share the blend's long-run trend
# peers: [austria, norway]        # like populations: folders of HMD files, or files
# long_term_rate: 1.5%            # a yearly improvement to move to
# horizon: 50
# arima: [0, 1, 0]                # the random walk; or bic, to choose an order
# shock_years: []                 # such as [2020-2022]: kept out of drift, variance and jump-off
# jump_off: fitted                # or observed

# --- A published table to value on, with or without a population ---
# table: {male: t3534.xml, female: t3533.xml}     # XTbML, CSV or a workbook; or one file for both
# improvement: 1.5%               # or a scale's file, or one for each sex
# base_year: 2012
# table_multiplier: 95%
table_closure: kannisto           # carries on a table that stops before 110, as national ones do

# --- Values and their uncertainty ---
exact_ages: true                  # without this, ages and the valuation date are rounded to whole years
# valuation_date: 2026-01-01
# valuation_age: 65
# interest: 0.04
# yield_curve: curve.csv          # spot rates by term, in place of interest; or EIOPA's workbook
# currency: Euro                  # the curve to take from that workbook
closure: kannisto_by_year         # rates go on improving above the last fitted age
# simulations: 5000
# seed: 1
one_year_risks: all               # model error and the experience factor, as well as the trend

# --- The portfolio ---
# portfolio: members.csv          # member records, or cells by age and year
# portfolio_end: 2026-01-01       # when the extract was made, if the living have no date of exit
# portfolio_start: 2016-01-01     # from when its deaths are completely recorded
# portfolio_exclude: [2020-2022]  # years left out of its experience
# reporting_delay: 6              # months left out at its end, since deaths are reported late
# bad_rows: set_aside             # go on without rows that cannot be used, and account for them
# checked: {large_pension: Confirmed by the administrator}    # warnings that you have looked into
# credibility: smooth             # or poisson_gamma, limited_fluctuation, limited_fluctuation_amounts
prior_phi: lee_carter             # Kan's own prior, for comparing his method with the one above
rating: [amount]                  # mortality by size of pension, if the records have any; add columns such as section
# model_points: book.csv          # the book to value, if not the lives in force
younger_lives: extend             # value the lives below the first age, too

# --- The benefits, where the book has no column for them ---
# frequency: 12
# escalation: 2%                  # or index, with inflation and any cap and floor
# tranches: {Pre 97: {escalation: 0}, Post 97: {escalation: index, cap: 5%}}    # columns of amounts
# inflation: 2.5%                 # or a file of spot rates
# expenses: 40                    # a year, for each life
# guarantee: 5
# guarantee_from: commencement
# retirement_age: 65
# spouse_share: 50%
# proportion_married: 80%

# --- What changed since last time ---
# previous: ../2025/report
