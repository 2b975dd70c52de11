"""The results that a study shares with its variations."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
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
        self._results: dict[Any, Any] = {}

    def __call__(self, make: Callable[P, T], /, *given: P.args, **named: P.kwargs) -> T:
        return self.by([make, given, named], lambda: make(*given, **named))

    def by(self, key: object, make: Callable[[], T]) -> T:
        """The result that is kept under a `key`, which must hold all that `make` depends on."""
        if (known := frozen(key)) not in self._results:
            self._results[known] = make()
        return self._results[known]

    @contextmanager
    def passing(self) -> Iterator[None]:
        """Forget, at the end of the block, whatever was first made in it."""
        before = dict(self._results)
        try:
            yield
        finally:
            self._results = before

    def results_of(self, make: Callable[..., object]) -> list[tuple[tuple[Any, ...], Any]]:
        """Each result that one function has made, after its frozen arguments."""
        return [(key[1], result) for key, result in self._results.items() if key[0] is make]


def frozen(value: Any) -> Any:
    """The `value` as nested tuples, which can be a key."""
    if isinstance(value, SimpleNamespace | Options):
        value = vars(value)
    if isinstance(value, dict):
        value = list(value.items())
    return tuple(map(frozen, value)) if isinstance(value, list | tuple) else value
