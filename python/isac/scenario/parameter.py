# SPDX-License-Identifier: GPL-3.0-or-later
"""How a scenario key is declared: once, for validation, messages and documentation."""

from typing import TYPE_CHECKING, Any

import pydantic

from ..install.requirements import require

require("pydantic")
# Version 2 holds version 1 whole. The `v1` of a late version 1 is only a part of it.
if not TYPE_CHECKING and not pydantic.VERSION.startswith("1."):
    from pydantic import v1 as pydantic

__all__ = ["REQUIRED", "Section", "parameter", "pydantic"]

REQUIRED: Any = ...


class Section(pydantic.BaseModel):
    """An immutable group of keys."""

    class Config:
        """Sections are frozen, so that stations can share one."""

        frozen = True
        extra = "forbid"
        copy_on_model_validation = "none"
        underscore_attrs_are_private = True


def parameter(
    default: Any,
    description: str,
    *,
    ge: float | None = None,
    gt: float | None = None,
    le: float | None = None,
    lt: float | None = None,
    most: int | None = None,
    mend: str = "",
    point: bool = False,
    stage: str = "",
) -> Any:
    """Declare a key.

    The bounds hold for a number, or for each number of a list. `most` is the greatest length
    of a list or a text. `mend` is the advice for a value out of bounds. A `point` is a list
    of two numbers or of three. A `stage` is the kind of stage that the key names.
    """
    bounds: dict[str, Any] = {"ge": ge, "gt": gt, "le": le, "lt": lt}
    return pydantic.Field(
        default, description=description, most=most, mend=mend, point=point, stage=stage, **bounds
    )
