"""The standardised approach, MAR20 to MAR23."""

from frtb_capital.standardised.approach import StandardisedApproach

__all__ = ("StandardisedApproach",)
