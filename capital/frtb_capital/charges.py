"""A node's charges as they were worked out, and their breakdown for whoever asks."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

from frtb_capital.method import ChargeKey, ChargeModel, Floats, Method, Tally
from frtb_capital.results import BucketCapital, ByScenario, Charge, NodeCapital
from frtb_capital.standalone import added, added_charges, book_of, by_book


class Worked(NamedTuple):
    """One charge at one node. It is replaced whole, and never changed."""

    buckets: tuple[str, ...]
    figures: Floats  # a row for each bucket
    held: Collection[str]  # the buckets in which the node has a net
    capital: list[float]  # by scenario


def node_capital(
    method: Method, portfolio: str, worked: Mapping[ChargeKey, Worked], tally: Tally
) -> NodeCapital:
    models = method.models
    capital, lacks = {}, list[str]()
    for key, (buckets, figures, _, own) in worked.items():
        if (model := models.get(key)) is None:
            return _of_books(method, portfolio, by_book(worked), tally)
        capital[key] = own
        if model.can_lack:
            lacks += model.lacks(buckets, figures)
    if lacks:
        tally = tally._replace(missing_data=(*tally.missing_data, *dict.fromkeys(lacks)))
    return method.total(portfolio, capital, _Charges(models, {**worked}), tally)


def capital_of(charges: Mapping[ChargeKey, Sequence[float]], risk_class: str = "") -> float:
    """Of all the charges, or of one risk class by itself, in each book's worst scenario."""
    if risk_class:
        charges = {charge: own for charge, own in charges.items() if charge[0] == risk_class}
    if is_one_book(charges):
        return capital_of_book(charges)
    return sum(map(capital_of_book, by_book(charges).values()))


def is_one_book(charges: Iterable[ChargeKey]) -> bool:
    return not any(map(book_of, charges))


def capital_of_book(charges: Mapping[ChargeKey, Sequence[float]]) -> float:
    return max(map(sum, zip(*charges.values(), strict=True)), default=0.0)


def _of_books(
    method: Method, portfolio: str, books: Mapping[str, Mapping[ChargeKey, Worked]], tally: Tally
) -> NodeCapital:
    alone = {name: node_capital(method, portfolio, books[name], tally) for name in sorted(books)}
    if len(alone) == 1:
        return alone.popitem()[1]
    main = alone.pop("", None) or node_capital(method, portfolio, {}, tally)
    return replace(added(main, alone), charges=tuple(added_charges(method, main, alone)))


def in_order(buckets: Collection[str]) -> list[str]:
    """Shorter names first, which puts bucket 9 before bucket 10."""
    return sorted(buckets, key=lambda name: (len(name), name))


class _Charges(Sequence[Charge]):
    """Stands for a tuple, which is made on first use: most readers want only the totals."""

    def __init__(
        self, models: Mapping[ChargeKey, ChargeModel], worked: Mapping[ChargeKey, Worked]
    ) -> None:
        self._models = models
        self._worked = worked

    @cached_property
    def _made(self) -> tuple[Charge, ...]:
        made: list[Charge] = []
        for key, model in self._models.items():
            if each := self._worked.get(key):
                made += model.lines(each.buckets, each.figures) or [_describe(key, model, each)]
        return tuple(made)

    def __getitem__(self, index: Any) -> Any:
        return self._made[index]

    def __len__(self) -> int:
        return len(self._made)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and self._made == tuple(other)

    def __hash__(self) -> int:
        return hash(self._made)

    def __repr__(self) -> str:
        return repr(self._made)

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (self._made,)


def _describe(key: ChargeKey, model: ChargeModel, worked: Worked) -> Charge:
    buckets, figures, held, capital = worked
    rows = dict(zip(buckets, model.breakdown(buckets, figures).tolist(), strict=True))
    breakdown = tuple(
        BucketCapital(name, ByScenario(*rows[name][:3]), ByScenario(*rows[name][3:]))
        for name in in_order(held)
    )
    return Charge(*key, ByScenario(*capital), breakdown, model.floored(buckets, figures))
