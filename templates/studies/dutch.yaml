# The Dutch official projection (Koninklijk Actuarieel Genootschap 2020), by Li and Lee's method.
# Beside this file, put a folder for each country with the Human Mortality Database's Deaths_1x1.txt and
# Exposures_1x1.txt. The official group has five more countries, and a year more of Dutch data.
format: 1
title: Dutch mortality, after AG2020
deaths: netherlands/Deaths_1x1.txt
exposures: netherlands/Exposures_1x1.txt
sex: male                         # and female
ages: [0, 90]
years: [1983, 2018]
candidates: [LC]
forecast: li_lee
peers: [austria, denmark, finland, france, ireland, norway, switzerland, west_germany]
peers_from: 1970
closure: kannisto_by_year
valuation_date: 2021-01-01
drift_uncertainty: false
model_error: false
