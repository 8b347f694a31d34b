"""State that kernels keep from one call to the next, as named fields of a numpy array."""

from functools import cache
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numpy as np


class Struct:
    """Declares fields as a dataclass does. Kernels get and set them by name, and assignment copies.

    A field is a float, an int, a bool, another struct, or `Annotated[list[AnotherStruct], length]`.
    It starts at its default, or else at zero.
    """

    @classmethod
    def array(cls, length: int) -> Any:
        """New structs, to pass to a kernel."""
        return _new(cls, length)


@cache
def _fields(struct: Any) -> dict[str, tuple[Any, tuple[int, ...]]]:
    """The type and shape of each field."""
    return {
        name: (get_args(hint.__origin__)[0], hint.__metadata__)
        if get_origin(hint) is Annotated
        else (hint, ())
        for name, hint in get_type_hints(struct, include_extras=True).items()
    }


@cache
def _dtype(kind: Any) -> Any:
    """Always the same object, since a kernel would compare an equal one field by field at every call."""
    if not issubclass(kind, Struct):
        return np.dtype(kind)
    fields = [(name, _dtype(inner), shape) for name, (inner, shape) in _fields(kind).items()]
    return np.dtype((np.record, fields))


def _new(struct: Any, length: int) -> Any:
    structs = np.zeros(length, _dtype(struct))
    _set_defaults(struct, structs)
    return structs


def _set_defaults(struct: Any, structs: Any) -> None:
    for name, (kind, _) in _fields(struct).items():
        if issubclass(kind, Struct):
            _set_defaults(kind, structs[name])
        elif hasattr(struct, name):
            structs[name] = getattr(struct, name)
