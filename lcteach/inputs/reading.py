"""From files to MortalityData."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lcteach.errors import InputError
from lcteach.inputs.data import Amounts, MortalityData
from lcteach.inputs.lexis import Lives, split


def read(source: Any, exposures: Any = None, *, sex: Any = None, label: Any = None) -> MortalityData:
    """Deaths and exposures from a pair of HMD files, a tidy CSV file or member records."""
    label = label or Path(source).stem
    if exposures is not None:
        rows, other = (pd.read_csv(p, sep=r"\s+", skiprows=2, na_values=".") for p in (source, exposures))
        rows = rows.assign(deaths=rows[sex.title()], exposure=other[sex.title()], sex=sex)
        rows = rows.rename(columns=str.lower)
    else:
        rows = pd.read_csv(source)
    if sex is None and rows.sex.nunique() > 1:
        raise InputError(f"{Path(source).name} holds both sexes; set sex")
    everyone, sex = rows, sex or rows.sex.iloc[0]
    rows = rows[rows.sex == sex]
    if "birth" in rows:
        birth, amount = rows.birth.to_numpy(), rows.generated_amount.to_numpy(float)
        times = rows.entry.to_numpy(), rows.exit.to_numpy()
        lives = Lives(birth.astype(int), birth % 1, birth % 1, *times, rows.died.to_numpy(bool), False)
        plain, weighted, squared = split(lives, [np.ones(len(rows)), amount, amount**2])
        end = everyone.exit.max()
        alive = everyone[(everyone.exit == end) & (everyone.died == 0)]
        paid = alive.generated_amount.astype(float)
        points = pd.DataFrame({"sex": alive.sex, "age": (end - alive.birth).astype(int)})
        points = points.assign(product="annuity", deferment=0, term=np.inf)
        keys = list(points)
        points = points.assign(lives=1.0, amount=paid, amount_squared=paid**2)
        amounts = Amounts(*weighted, squared[1], generated=True)
        points = points.groupby(keys, as_index=False).sum()
        return MortalityData(*plain, label, sex, amounts=amounts, in_force=points, in_force_at=end)
    age = rows.age.astype(str)
    is_open = age.str.endswith("+")
    open_age = int(age[is_open].iloc[0][:-1]) if is_open.any() else None
    rows = rows[~is_open].astype({"age": int})
    deaths, exposure = (rows.pivot(index="age", columns="year", values=v) for v in ("deaths", "exposure"))
    return MortalityData(deaths, exposure, label, sex, (Path(source).name,), open_age=open_age)
