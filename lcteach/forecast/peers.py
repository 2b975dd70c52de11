"""Other populations that inform a forecast."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from lcteach.errors import InputError, runs
from lcteach.inputs import MortalityData

Peers = Iterable[MortalityData] | Mapping[str, MortalityData]


def require_counts(data: object, what: str) -> None:
    if not isinstance(data, MortalityData):
        raise InputError(f"{what} needs data from lcteach.read or lcteach.example, not {type(data).__name__}")
    if not data.has_counts:
        raise InputError(f"{what} needs deaths and exposure, not rates alone")


def checked_peers(data: MortalityData, peers: Peers, what: str) -> tuple[MortalityData, ...]:
    """Each peer at the ages of the data, with a name."""
    if isinstance(peers, MortalityData):
        peers = [peers]
    found: list[MortalityData] = []
    for name, peer in peers.items() if isinstance(peers, Mapping) else (("", peer) for peer in peers):
        require_counts(peer, what)
        name = name or peer.label or f"number {len(found) + 1}"
        if len(missing := data.ages.difference(peer.ages)):
            raise InputError(f"{what}: {name} lacks ages {runs(missing)}; narrow `ages`")
        found.append(replace(peer.select(data.ages[[0, -1]]), label=name))
    return tuple(found)
