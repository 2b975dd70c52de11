"""The panel of sliders shows what the saved study will give."""

from bs4 import BeautifulSoup
from generated_scheme import TABLES

import lcteach as lt
from lcteach.show.panel import WhatIf


def figures(panel):
    rows = BeautifulSoup(panel.figures.value, "html.parser").select("tbody tr")
    return {row.td.text: [cell.text for cell in row.select("td")[1:]] for row in rows}


def test_a_choice_is_drawn_and_then_saved(tmp_path):
    file = tmp_path / "study.yaml"
    file.write_text("ages: [60, 89]\nescalation: index\ninflation: 2%  # agreed\n", encoding="utf-8")
    panel = WhatIf(lt.Liabilities(lt.Study(file)))
    first, picture = figures(panel), panel.image.value
    choice = {"interest": 0.03, "inflation": 0.025, "mortality_multiplier": 0.9, "long_term_rate": 0.01}
    assert list(panel.sliders) == list(choice)
    for key, value in choice.items():
        panel.sliders[key].value = value
    moved = figures(panel)
    assert panel.image.value != picture and "interest" not in file.read_text(encoding="utf-8")
    assert all(moved[name][0] == first[name][0] != moved[name][1] for name in first)
    panel.button.click()
    afresh = figures(WhatIf(lt.Liabilities(lt.Study(file))))
    assert [row[0] for row in afresh.values()] == [row[1] for row in moved.values()]
    assert figures(panel) == afresh and "# agreed" in file.read_text(encoding="utf-8")


def test_a_table_and_curves_get_the_sliders_that_suit_them(tmp_path):
    (curve := tmp_path / "curve.csv").write_text("term,rate\n1,0.02\n30,0.03\n", encoding="utf-8")
    keys = {"table": TABLES, "improvement": 0.015, "base_year": 2012, "valuation_date": "2026-01-01"}
    panel = WhatIf(lt.Liabilities(lt.Study(**keys, yield_curve=curve, inflation=curve)))
    assert list(panel.sliders) == [
        "interest_spread",
        "inflation_spread",
        "mortality_multiplier",
        "improvement",
    ]
    panel.sliders["interest_spread"].value = 0.01
    assert figures(panel)["Best estimate"][2].startswith("-")
