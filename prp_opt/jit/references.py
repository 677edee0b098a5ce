"""Named tuples of arrays, passed between compiled functions by reference.

numba passes a tuple by value, as seven arguments for each array in it. Most of the code that it would compile for a
search would only pack and unpack those. A reference is one pointer, and a field is loaded where it is used.
"""

import hashlib
from typing import Any

from numba.core import cgutils, types
from numba.core.types.containers import BaseNamedTuple
from numba.core.typing import templates
from numba.extending import lower_cast, lower_getattr_generic, models, register_model


class Reference(types.Type):
    """The type of a pointer to a named tuple. Compiled code can read its fields, but cannot unpack it."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target})")

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        """A short name in the machine code. The usual one would spell out every field."""
        digest = hashlib.sha256(self.name.encode()).hexdigest()[:16]
        return f"{self.target.instance_class.__name__}_{digest}", ()


def by_reference(argument: Any) -> Any:
    """The type as which a value is passed."""
    return Reference(argument) if _holds_arrays(argument) else argument


def _holds_arrays(argument: Any) -> bool:
    is_named_tuple = isinstance(argument, BaseNamedTuple)
    return is_named_tuple and any(isinstance(field, types.Array) or _holds_arrays(field) for field in argument)


@register_model(Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@templates.infer_getattr
class _Fields(templates.AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        fields = reference.target.fields
        return by_reference(reference.target[fields.index(name)]) if name in fields else None


@lower_getattr_generic(Reference)
def _field(context: Any, builder: Any, reference: Reference, pointer: Any, name: str) -> Any:
    position = reference.target.fields.index(name)
    field = cgutils.gep_inbounds(builder, pointer, 0, position)
    return field if _holds_arrays(reference.target[position]) else builder.load(field)


@lower_cast(BaseNamedTuple, Reference)
def _address(context: Any, builder: Any, source: Any, target: Reference, value: Any) -> Any:
    """The tuple is stored on the caller's stack, where it stays for the length of the call."""
    pointer = cgutils.alloca_once(builder, value.type, zfill=False)
    builder.store(value, pointer)
    return pointer
