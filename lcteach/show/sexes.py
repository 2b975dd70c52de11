"""A result for each sex, which a section turns into one table, one figure and one sentence."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

from IPython import get_ipython

from lcteach import InputError, Study
from lcteach.display import listing
from lcteach.errors import warn
from lcteach.study.liabilities import studies_by_sex

T = TypeVar("T")
U = TypeVar("U")
NAMES = {"male": "Men", "female": "Women"}


@dataclass(frozen=True, eq=False)
class _Mark:
    """The sex that outputs are being labelled with, or "" for none."""

    sex: str = ""
    is_studys_sex: bool = True  # if so, its results and sheets keep their plain names


_marks = [_Mark()]  # one more for each loop over the sexes that is running; the last applies


class BySex(dict[str, T]):
    """A dict of results by sex, as made by `by_sex`. A section takes one wherever it takes a single result.

    `text`, `finding`, `warning`, `table`, `figure`, `sheet`, `record` and `key_figure` take one too.
    Its methods `map`, `attempt` and `where` make another BySex, and `words` puts it into a sentence.

    >>> show.by_sex(study).map(lambda one: one.fit).words("{0.deviance:,.0f}")
    '2,769 for men and 3,708 for women'
    """

    def __init__(self, results: Mapping[str, T], sexes: Iterable[str] = ()) -> None:
        super().__init__(results)
        # Every sex in the study, even one with no result here. The sex in the study's settings comes first.
        # A study of one sex has only the key "", so that nothing is labelled.
        self.sexes = tuple(sexes or results)

    @property
    def first(self) -> T:
        """The first sex's result. Use it for what the sexes have in common, such as the model's name."""
        return next(iter(self.values()))

    def map(self, function: Callable[..., U], *more: object) -> "BySex[U]":
        """Call a `function` on each sex's result, and return the answers by sex.

        more: further arguments. From one that is a BySex, each call gets the value for the same sex.
        """
        return BySex({sex: function(*_for_sex(sex, self, *more)) for sex in self}, self.sexes)

    def attempt(self, function: Callable[..., U], *more: object) -> "BySex[U]":
        """As `map`, but leave out with a warning any sex for which the `function` raises InputError.

        If it does so for every sex, the first error is raised.
        """
        found, errors = {}, {}
        for sex in self:
            try:
                found[sex] = function(*_for_sex(sex, self, *more))
            except InputError as error:
                errors[sex] = error
        for sex, cause in errors.items():
            if not found:
                raise cause
            warn(f"{NAMES[sex]} are left out of an analysis: {cause}.")
        return BySex(found, self.sexes)

    def where(self, test: Callable[..., object] = bool, *more: object) -> "BySex[T]":
        """The results that pass a `test`, which is called as by `map`."""
        return BySex({sex: self[sex] for sex, passed in self.map(test, *more).items() if passed}, self.sexes)

    def words(self, form: str | Callable[[T], str] = "{}") -> str:
        """The results as a phrase, such as "3.1 for men and 2.8 for women", or "3.1" if both read alike.

        form: a format string, or a function from a result to its words.
        """
        said = self.map(form.format if isinstance(form, str) else form)
        said = said.map(lambda words: re.sub(r"(?<![\w)%])-(?=\d)", "−", str(words)))
        if _all_alike(said):
            return said.first
        return listing(f"{words} for {NAMES[sex].lower()}" for sex, words in said.items())


Each: TypeAlias = T | BySex[T]


def _for_sex(sex: str, *values: Any) -> list[Any]:
    """The `values`, with each BySex among them replaced by its result for this `sex`."""
    return [value[sex] if isinstance(value, BySex) else value for value in values]


def each(value: Each[Any]) -> BySex[Any]:
    """The `value` as a BySex. A single result goes under the key "", so a section can treat both alike."""
    return value if isinstance(value, BySex) else BySex({"": value})


def studies_of(result: object, study: Each[Study]) -> BySex[Study]:
    """The `study` of each sex that has a `result`.

    Raises InputError if only one of the two is by sex, lest women's results be shown with men's data.
    """
    if each(result).sexes != each(study).sexes:
        raise InputError("a section takes the study and its results both by sex, or both for one sex")
    return each(result).map(lambda _, one: one, study)


def unzipped(pairs: BySex[tuple[T, U]]) -> tuple[BySex[T], BySex[U]]:
    """Split a pair for each sex, such as a table and its refusals, into two `BySex`."""
    return pairs.map(lambda pair: pair[0]), pairs.map(lambda pair: pair[1])


def alike(value: Each[T]) -> Each[T]:
    """The single value, if every sex has the same one; otherwise the `value` as it is."""
    return value.first if isinstance(value, BySex) and _all_alike(value) else value


def _all_alike(results: BySex[Any]) -> bool:
    return len(results) == len(results.sexes) and all(result == results.first for result in results.values())


def apart(*values: Any) -> Iterator[list[Any]]:
    """Loop over the sexes, giving a list of the `values` for each. Outputs meanwhile name that sex.

    A value that is not a `BySex` is given to every sex. If none is, the loop runs once and labels nothing.
    """
    found = next((value for value in values if isinstance(value, BySex)), each(None))
    for sex in found:
        if not sex:
            yield _for_sex(sex, *values)
            continue
        mark = _Mark(sex, sex == found.sexes[0])
        _marks.append(mark)
        if shell := get_ipython():
            shell.events.register("post_run_cell", _clear_marks)
        try:
            yield _for_sex(sex, *values)
        finally:
            if mark in _marks:  # loops need not end in the order in which they began
                _marks.remove(mark)


def _clear_marks(_: object) -> None:
    """End every label with its cell, since a variable may keep an unfinished loop alive."""
    del _marks[1:]


def speaker() -> str:
    """ "Men" or "Women" inside a loop over the sexes, and "" outside one."""
    return NAMES.get(_marks[-1].sex, "")


def marked(words: str) -> str:
    """The `words`, after "Men: " or "Women: " inside a loop over the sexes."""
    return f"{speaker()}: {words}" if speaker() else words


def other_sex() -> str | None:
    """The sex being shown, unless it is the one in the study's settings; then None.

    The other sex's entries in results.json, and its sheets, go under this name.
    """
    mark = _marks[-1]
    return None if mark.is_studys_sex else mark.sex


def every(lists: BySex[Any]) -> Iterator[Any]:
    """Loop over the items of the sexes' `lists`, giving an item that all of them have only once.

    The shared items come first. While each remaining item is given, outputs are labelled with its sex.
    """
    first = lists.first if len(lists) == len(lists.sexes) else ()
    shared = [item for item in first if all(item in items for items in lists.values())]
    yield from shared
    for (items,) in apart(lists):
        yield from (item for item in items if item not in shared)


def by_sex(study: Study) -> BySex[Study]:
    """Returns a `BySex` of the `study` and the study of any other sex in its book.

    In results.json, the other sex's results lie under the key male or female.

    >>> show.provenance(show.by_sex(study))
    The study uses ages 40 to 95 in the years 1974 to 2012. The deaths number 1,064,673 for men and ...
    Table: How the population's files were read.
    """
    studies = studies_by_sex(study)
    return each(study) if len(studies) == 1 or "sex" in study.changed else BySex(studies)


class _SexLoop(Iterator[Study]):
    """What `each_sex` returns.

    A generator kept in a variable would go on labelling outputs after a `break` or an error.
    So each `for` statement gets a generator that nothing else holds, which Python closes when the loop ends.
    """

    def __init__(self, studies: BySex[Study]) -> None:
        self._waiting = BySex(studies, studies.sexes)

    def __iter__(self) -> Iterator[Study]:
        while self._waiting:
            sex = next(iter(self._waiting))
            for (study,) in apart(BySex({sex: next(self)}, self._waiting.sexes)):
                yield study

    def __next__(self) -> Study:
        if not self._waiting:
            raise StopIteration
        return self._waiting.pop(next(iter(self._waiting)))


def each_sex(study: Study) -> Iterator[Study]:
    """Loop over the `study` and the study of any other sex in its book.

    Whatever a `for` loop over it shows is labelled "Men:" or "Women:".
    The label ends with the loop, even after a `break` or an error.

    >>> for one in show.each_sex(study):
    ...     show.text(f"The deviance is {one.fit.deviance:,.0f}.")
    Men: The deviance is 2,769.
    Women: The deviance is 3,708.
    """
    return _SexLoop(by_sex(study))
