"""The settings that a form offers, in a few words each."""

from lcteach.actuarial import closure
from lcteach.actuarial.credibility import METHODS
from lcteach.models.families import FAMILY_TITLES
from lcteach.models.links import LINKS
from lcteach.models.structures import STRUCTURES

MEANINGS = {
    "sex": "Whose mortality is modelled.",
    "ages": "The first and last age fitted, as in 55, 89.",
    "years": "The first and last year fitted. Empty means all.",
    "model": "LC is Lee-Carter; H1 adds a cohort effect; M5 to M7 are the Cairns-Blake-Dowd models.",
    "family": "How deaths vary about their mean. negbin allows more variance than poisson.",
    "link": "The scale on which the model is linear: log, or one of the others for the binomial family.",
    "alpha": "The level by age: estimated freely, fixed at the mean rate, or fixed at the last year's.",
    "clip_cohorts": "Years of birth left out at each end. 3 is usual with a cohort effect.",
    "candidates": "The models to compare with the chosen one, as in LC, M6, M7.",
    "exclude_years": "Calendar years given no weight in the fit, as in 1918, 2020-2022.",
    "exclude_cohorts": "Years of birth given no weight in the fit.",
    "arima": "The order p, d, q of the period index's model. 0, 1, 0 is the random walk; bic chooses one.",
    "lookback": "How many of the last years set the trend. Empty means all.",
    "shock_years": "Years that are fitted but kept out of the trend and the jump-off, as in 2020-2022.",
    "jump_off": "Whether the projection starts from the fitted or the observed rates.",
    "forecast": "What is projected: the model, the recommended blend, or li_lee for a group or both sexes.",
    "long_term_rate": "The yearly improvement that the forecast moves to, as in 1.5%. Empty keeps its own.",
    "one_year_risks": "Whether the one-year view holds the trend alone, or model error and the factor too.",
    "closure": "How rates go on above the last fitted age. kannisto_by_year lets them go on improving.",
    "valuation_age": "The age of the headline values. Empty means 65.",
    "simulations": "The number of bootstrap replicates and paths.",
    "strategy": "How the parameters are bootstrapped. parametric is unsound for risk.",
    "drift_uncertainty": "Whether paths allow for error in the estimated trend.",
    "model_error": "Whether paths let each age stray from the model.",
    "portfolio": "A file of member records or of cells.",
    "credibility": "How the portfolio's deaths are weighed against the population's rates.",
    "prior_phi": "For poisson_gamma, the prior variance of a factor. Empty takes the population's.",
    "credibility_standard": "For limited fluctuation, the deaths that give full credibility.",
    "model_points": "A file of the book to value. Empty values the portfolio's lives in force.",
    "interest": "The flat yearly rate, as in 0.04 or 4%. Not used if the study has a yield_curve.",
    "yield_curve": "A file of spot rates, or EIOPA's workbook, which replaces the flat rate.",
    "valuation_date": "As YYYY-MM-DD. Empty means the 1 January after the data.",
    "exact_ages": "Whether ages and the valuation date are exact, or rounded to whole years.",
    "younger_lives": "Whether lives below the first age of the fit or table are left out, or rates extended.",
    "previous": "The folder of last time's report.",
    "previous_python": "Whether any Python of the analyst's in that folder may be run.",
    "timing": "Whether annuities are paid at the end of each year or at its start.",
}

# An empty choice is the default, where that depends on other settings.
CHOICES = {
    "sex": ("male", "female", "total"),
    "model": tuple(STRUCTURES),
    "family": tuple(FAMILY_TITLES),
    "link": ("", *LINKS),
    "alpha": ("", "free", "mean", "last"),
    "jump_off": ("fitted", "observed"),
    "forecast": ("model", "blend", "li_lee"),
    "one_year_risks": ("trend", "all"),
    "closure": closure.METHODS,
    "younger_lives": ("leave_out", "extend"),
    "strategy": ("semiparametric", "residual", "parametric", "none"),
    "credibility": METHODS,
    "timing": ("arrears", "advance"),
}

RANDOM = {"simulations", "seed", "strategy", "drift_uncertainty", "model_error"}  # move intervals alone
