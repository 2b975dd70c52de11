"""Figures, tables, computed prose and explorers: what a notebook shows, and a report collects.

The examples assume `study = lt.Study()` and `liabilities = lt.Liabilities(study)`, as in the notebooks.
"""

from lcteach.display import listing
from lcteach.show.charts import Panel, chart, heat_map
from lcteach.show.exercises import check, mark, mark_choice, mark_function
from lcteach.show.explorers import explore
from lcteach.show.figures import parameters, qq, rate_fans, residual_scatter
from lcteach.show.file_form import open_file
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
from lcteach.show.panel import what_if
from lcteach.show.sealed_cells import sealed
from lcteach.show.sections.on_assumption import assumption
from lcteach.show.sections.on_book import best_estimate, cash_flows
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
from lcteach.show.sections.on_forecasts import forecast, long_term_rates
from lcteach.show.sections.on_members import (
    deaths_through_time,
    experience_by_status,
    largest_pensions,
    survival_curves,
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
from lcteach.show.sections.on_projection import box_jenkins, indices, projected_rates, reduction_factors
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
from lcteach.show.sections.on_tables import table_basis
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

__all__ = [
    "BySex",
    "Panel",
    "actual_expected",
    "annuities_by_age",
    "assumption",
    "backtest",
    "begin",
    "best_estimate",
    "blend_members",
    "bootstrap",
    "box_jenkins",
    "by_sex",
    "candidate_capital",
    "candidate_doubts",
    "candidate_parameters",
    "candidate_values",
    "cash_flows",
    "central_values",
    "change",
    "change_in_capital",
    "chart",
    "check",
    "comparison",
    "conclusions",
    "credibility_methods",
    "data_checks",
    "deaths_since",
    "deaths_through_time",
    "differences",
    "each_sex",
    "estimators",
    "experience",
    "experience_by_status",
    "explore",
    "fans",
    "figure",
    "finding",
    "fitted_model",
    "fitted_rates",
    "forecast",
    "form",
    "heat_map",
    "held_out",
    "improvement_map",
    "improvements",
    "indices",
    "key_figure",
    "largest_pensions",
    "life_tables",
    "listing",
    "long_term_rates",
    "mark",
    "mark_choice",
    "mark_function",
    "members",
    "moved_to",
    "open_file",
    "optional",
    "overdispersion",
    "parameter_fans",
    "parameters",
    "percentiles",
    "poisson_gamma",
    "portfolio_future",
    "projected_rates",
    "provenance",
    "qq",
    "rate_fans",
    "rates_by_age",
    "rates_by_year",
    "rating_factors",
    "record",
    "reduction_factors",
    "residual_map",
    "residual_patterns",
    "residual_plots",
    "residual_scatter",
    "residual_tails",
    "retrospective",
    "risk_margin",
    "robustness",
    "rounded",
    "sealed",
    "sensitivities",
    "sheet",
    "stresses",
    "survival_curves",
    "table",
    "table_basis",
    "table_tests",
    "text",
    "uncertainty_by_source",
    "value_at_risk",
    "value_spread",
    "warning",
    "what_if",
]
