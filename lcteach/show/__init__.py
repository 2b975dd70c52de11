"""Figures, tables, computed prose and explorers: what a notebook shows, and a report collects.

The examples assume `study = lt.Study()` and `liabilities = lt.Liabilities(study)`, as in the notebooks.
"""

from lcteach.display import listing
from lcteach.show.charts import Panel, chart, heat_map
from lcteach.show.exercises import check, mark, mark_choice, mark_function, sealed
from lcteach.show.explorers import explore
from lcteach.show.figures import parameters, qq, rate_fans, residual_scatter
from lcteach.show.forms import form
from lcteach.show.outputs import (
    begin,
    figure,
    finding,
    key_figure,
    moved_to,
    optional,
    record,
    sheet,
    table,
    text,
    warning,
)
from lcteach.show.sections.on_book import best_estimate, cash_flows, table_basis
from lcteach.show.sections.on_capital import candidate_capital, risk_margin, stresses, value_at_risk
from lcteach.show.sections.on_change import change, change_in_capital, deaths_since, differences
from lcteach.show.sections.on_data import (
    data_checks,
    improvement_map,
    improvements,
    provenance,
    rates_by_age,
    rates_by_year,
)
from lcteach.show.sections.on_diagnostics import (
    actual_expected,
    candidate_doubts,
    comparison,
    members,
    overdispersion,
    residual_map,
    residual_patterns,
    residual_plots,
    residual_tails,
)
from lcteach.show.sections.on_fitting import (
    blend_members,
    candidate_parameters,
    estimators,
    fitted_model,
    fitted_rates,
)
from lcteach.show.sections.on_portfolio import (
    credibility_methods,
    experience,
    held_out,
    poisson_gamma,
    portfolio_future,
    rating_factors,
    table_tests,
)
from lcteach.show.sections.on_projection import (
    box_jenkins,
    forecast,
    indices,
    long_term_rates,
    projected_rates,
    reduction_factors,
)
from lcteach.show.sections.on_simulation import (
    backtest,
    bootstrap,
    fans,
    parameter_fans,
    percentiles,
    uncertainty_by_source,
    value_spread,
)
from lcteach.show.sections.on_summary import conclusions, sensitivities
from lcteach.show.sections.on_values import (
    annuities_by_age,
    candidate_values,
    central_values,
    life_tables,
    retrospective,
    robustness,
)
from lcteach.show.sexes import BySex, by_sex, each_sex
from lcteach.show.tables import rounded

__all__ = [name for name, value in globals().items() if callable(value)]
