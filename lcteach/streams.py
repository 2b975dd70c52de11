"""Random numbers. Separate streams let one seed serve every step of a study without relating their draws."""

import numpy as np

from lcteach.errors import InputError

STREAMS = ("bootstrap", "index", "model error", "deaths", "factor", "one year", "lives")


def generator(seed: int | None, stream: str, *block: int) -> np.random.Generator:
    if seed is not None and seed < 0:
        raise InputError(f"seed must not be negative, but is {seed}")
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(STREAMS.index(stream), *block)))
