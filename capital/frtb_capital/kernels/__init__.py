"""Compiled forms of the commonest charges. For one trade, numpy's cost for each call is most of
the work.

Importing this takes a second, and the first time on a machine some more. A charge that has no
kernel, such as any of another method, is computed by its model.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

import numpy as np

from frtb_capital.kernels import steps
from frtb_capital.kernels.steps import Form
from frtb_capital.matrix import BucketMatrix
from frtb_capital.method import ChargeKey, ChargeModel, Floats
from frtb_capital.move import Cells
from frtb_capital.standardised import correlation, drc
from frtb_capital.standardised.rrao import ResidualRisk
from frtb_capital.standardised.sbm import Curvature, DeltaOrVega

_NONE = np.zeros(0)
_NO_RHO = np.zeros((0, 0))
_NO_GAMMA = np.zeros((0, 0, 0))


class Kernel:
    """Tables are nodes by buckets by figures, and `column` is the bucket's place in one."""

    def __init__(
        self,
        form: Form,
        within: Callable[[str], tuple[Form, Floats]],
        across: DeltaOrVega | Curvature | None = None,
    ) -> None:
        self.figures = 4 if form is Form.DEFAULT else 6

        @lru_cache(maxsize=1024)
        def bucket_terms(bucket: str) -> tuple[int, Floats]:
            own, rho = within(bucket)
            return int(own), np.ascontiguousarray(rho, float)

        @lru_cache(maxsize=64)
        def charge_terms(buckets: tuple[str, ...]) -> tuple[int, Floats, Floats]:
            if across is None:
                return int(form), _NO_GAMMA, _NONE
            return int(form), np.ascontiguousarray(across.gammas(buckets)), across.outside(buckets)

        self._within, self._across = bucket_terms, charge_terms

    def compute(
        self, bucket: str, matrix: BucketMatrix, table: Floats, node: int, column: int
    ) -> None:
        form, rho = self._within(bucket)
        amounts, _, weights = matrix.exposures
        matrix.sums = steps.bucket(form, rho, amounts, weights, table, node, column)

    def compute_moved(
        self,
        bucket: str,
        matrices: Sequence[BucketMatrix],
        cells: Cells,
        change: Floats,
        table: Floats,
        column: int,
    ) -> None:
        """The same for each node after the change, which is not made."""
        form, rho = self._within(bucket)
        rows, moved_weights = cells.rows, np.fromiter(cells.rows.values(), float, len(cells.rows))
        moved = np.array([matrix.columns(rows) for matrix in matrices])
        for node, matrix in enumerate(matrices):
            amounts, held, weights = matrix.exposures
            steps.moved_bucket(
                form, rho, amounts, weights, matrix.sums, len(held),
                moved, change, moved_weights, table, node, column,
            )  # fmt: skip

    def aggregate(self, buckets: tuple[str, ...], table: Floats) -> Floats:
        return steps.charge(*self._across(buckets), table)


def kernels_for(models: Mapping[ChargeKey, ChargeModel]) -> dict[ChargeKey, Kernel]:
    return {key: kernel for key, model in models.items() if (kernel := _kernel_of(key, model))}


def _kernel_of(key: ChargeKey, model: ChargeModel) -> Kernel | None:
    """By exact type, since a subclass may have formulas of its own."""
    if type(model) is DeltaOrVega and not _has_locations(key):
        return Kernel(Form.BY_NAME, lambda bucket: _linear(model.within(bucket)), model)
    if type(model) is Curvature:
        return Kernel(Form.CURVATURE, lambda bucket: _curvature(model.rho(bucket)), model)
    if type(model) in (drc.NonSecuritisations, drc.Securitisations):
        return Kernel(Form.DEFAULT, lambda _: (Form.DEFAULT, _NO_RHO))
    if type(model) is ResidualRisk:
        weights = model.weights
        return Kernel(Form.RESIDUAL, lambda bucket: (Form.RESIDUAL, np.array([[weights[bucket]]])))
    return None


def _has_locations(key: ChargeKey) -> bool:
    return key[0] == "COMM" and key[1].startswith("DELTA")


def _linear(within: correlation.WithinBucket) -> tuple[Form, Floats]:
    if isinstance(within, correlation.ByName):
        return Form.BY_NAME, np.vstack([within.same, within.other])
    forms = {correlation.absolute_sum: Form.ABSOLUTE_SUM, correlation.one_factor: Form.ONE_FACTOR}
    return forms[within], _NO_RHO


def _curvature(rho: Floats | None) -> tuple[Form, Floats]:
    return (Form.ADDED_CURVATURE, _NO_RHO) if rho is None else (Form.CURVATURE, rho[None])
