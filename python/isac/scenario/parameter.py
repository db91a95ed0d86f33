# SPDX-License-Identifier: GPL-3.0-or-later
"""How a scenario key is declared: once, for validation, messages and documentation."""

import re
import types
from typing import TYPE_CHECKING, Any, Literal, Union, get_args, get_origin

import pydantic

from ..install.requirements import require

require("pydantic")
# Version 2 holds version 1 whole. The `v1` of a late version 1 is only a part of it.
if not TYPE_CHECKING and not pydantic.VERSION.startswith("1."):
    from pydantic import v1 as pydantic

__all__ = ["REQUIRED", "Section", "parameter", "pydantic"]

REQUIRED: Any = ...


def _for_old_pydantic(kind: Any) -> Any:
    """Version 1.8 knows no `A | B`, and fails on a Literal beside a number that has bounds."""
    if get_origin(kind) not in (Union, types.UnionType):
        return kind
    choices = tuple(
        pydantic.constr(regex=f"({'|'.join(map(re.escape, get_args(one)))})$")
        if get_origin(one) is Literal
        else one
        for one in get_args(kind)
    )
    return Union[choices]  # noqa: UP007


class _SectionType(pydantic.main.ModelMetaclass):
    def __new__(mcs, name: str, bases: Any, namespace: dict[str, Any], **keywords: Any) -> Any:
        if not pydantic.VERSION.startswith("1.8"):
            return super().__new__(mcs, name, bases, namespace, **keywords)
        declared = namespace.get("__annotations__", {})
        namespace["__annotations__"] = {key: _for_old_pydantic(declared[key]) for key in declared}
        section = super().__new__(mcs, name, bases, namespace, **keywords)
        section.__annotations__ = declared
        return section


class Section(pydantic.BaseModel, metaclass=_SectionType):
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
