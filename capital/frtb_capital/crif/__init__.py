"""The meaning of a CRIF row, whether it comes in a file or in an event."""

from frtb_capital.crif.recipe import Formula, Labels, Recipe
from frtb_capital.crif.resolver import Resolver, Sensitivity

__all__ = ("Formula", "Labels", "Recipe", "Resolver", "Sensitivity")
