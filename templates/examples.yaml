# The settings that each value of `example` starts from. Stored studies rely on them, so none may change.
true: &danish
  title: Mortality of Danish lives
  ages: [40, 95]
  portfolio: example:danish_diabetes

worked: &worked
  <<: *danish
  title: An example of a valuation
  years: [1974, 2009]             # the portfolio's records end with 2009
  model: Plat
  clip_cohorts: 3
  candidates: [LC, H0, H1, Plat]
  purpose: To show what a valuation made with lcteach looks like. It supports no decision.
  users: Anyone who is trying out or learning the kit.
  responsible: "Nobody: an example is not signed."
  data_date: Deaths and members' records up to 31 December 2009.
  assumptions_set_by: The kit's recommended settings. Interest of 4% is for illustration.
  reliance: Statistics Denmark and the Danish National Diabetes Register, through the R package Epi.
  limitations: The members are people with diabetes, whose dates the publisher altered. The register
    holds no pensions, so each living member is given a generated one, paid for life from now on.

scheme:
  <<: *worked
  title: An example of a valuation, with generated benefits
  candidates: [Lee-Carter, APC, RH, Plat]
  portfolio: example:danish_scheme
  amounts_in: DKK
  retirement_age: 65
  frequency: 12
  escalation: index
  inflation: 0.02
  amount_growth: 0                # the amounts were all generated in one year's money
  spouse_share: 0.5
  proportion_married: 0.6
  expenses: 60
  assumptions_set_by: The kit's recommended settings. Interest and inflation are for illustration.
  limitations: "The members are people with diabetes, whose dates the publisher altered. The register
    holds no pensions: their amounts and terms, the spouses and the expenses are all generated."
