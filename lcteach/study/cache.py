"""The results that a study shares with its variations."""

from collections.abc import Callable, Hashable
from types import SimpleNamespace
from typing import Any, ParamSpec, TypeVar

from lcteach.inputs.tabular.options import Options

P = ParamSpec("P")
T = TypeVar("T")


class Cache:
    """Results by the function and the arguments that made them.

    Settings are known by their values. Data and stages are known by identity, which serves because they
    come from here too.
    """

    def __init__(self) -> None:
        self._results: dict[Hashable, Any] = {}

    def __call__(self, make: Callable[P, T], /, *given: P.args, **named: P.kwargs) -> T:
        return self.by([make, given, named], lambda: make(*given, **named))

    def by(self, key: object, make: Callable[[], T]) -> T:
        """The result that is kept under a `key`, which must hold all that `make` depends on."""
        if (frozen := _frozen(key)) not in self._results:
            self._results[frozen] = make()
        return self._results[frozen]


def _frozen(value: Any) -> Hashable:
    if isinstance(value, SimpleNamespace | Options):
        value = vars(value)
    if isinstance(value, dict):
        value = list(value.items())
    return tuple(map(_frozen, value)) if isinstance(value, list | tuple) else value
