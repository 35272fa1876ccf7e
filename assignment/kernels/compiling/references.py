"""Hands named tuples to kernels by reference.

Numba would pass each as all the fields of all its arrays, hundreds of numbers, which is slow to compile and to run.
A kernel can read the fields of such a tuple by name, and pass it on. It cannot unpack or return it.
"""

from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, lower_getattr_generic, models, register_model, unbox

from ....problem.support.digests import digest

DIGEST_DIGITS = 10  # few, since Numba puts them in the names of functions and files


class TupleReference(types.Type):
    """The type of a named tuple: a pointer to its fields, which last as long as the call from Python does."""

    def __init__(self, name: str, fields: tuple[tuple[str, Any], ...]) -> None:
        self.fields = dict(fields)
        # Numba tells types apart by their names, and writes those into the name of every function.
        super().__init__(f"{name}_{digest(str(fields), DIGEST_DIGITS)}")


def type_of(value: Any) -> Any:
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return TupleReference(type(value).__name__, tuple(zip(value._fields, map(type_of, value), strict=True)))
    return numba.typeof(value)


@register_model(TupleReference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: TupleReference) -> None:
        layout = ir.LiteralStructType([manager.lookup(kind).get_value_type() for kind in reference.fields.values()])
        super().__init__(manager, reference, layout.as_pointer())


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = TupleReference

    def generic_resolve(self, reference: TupleReference, field: str) -> Any:  # type: ignore[override]
        return reference.fields.get(field)


def _load_constant(builder: Any, pointer: Any, kind: Any) -> Any:
    """Number by number, each marked as one that no store can change, so that loops need not load it again."""
    if not isinstance(kind, ir.Aggregate):
        number = builder.load(pointer)
        number.set_metadata("invariant.load", builder.module.add_metadata([]))
        return number
    whole = ir.Constant(kind, ir.Undefined)
    for at, element in enumerate(kind.elements):
        part = _load_constant(builder, cgutils.gep_inbounds(builder, pointer, 0, at), element)
        whole = builder.insert_value(whole, part, at)
    return whole


@lower_getattr_generic(TupleReference)
def _read_field(context: Any, builder: Any, reference: TupleReference, pointer: Any, field: str) -> Any:
    place = cgutils.gep_inbounds(builder, pointer, 0, list(reference.fields).index(field))
    return _load_constant(builder, place, context.get_value_type(reference.fields[field]))


@unbox(TupleReference)
def _from_python(reference: TupleReference, given: Any, call: Any) -> NativeValue:
    builder, has_failed = call.builder, cgutils.false_bit
    pointer = cgutils.alloca_once(builder, call.context.get_value_type(reference).pointee)
    for at, kind in enumerate(reference.fields.values()):
        native = call.unbox(kind, call.pyapi.tuple_getitem(given, at))
        builder.store(native.value, cgutils.gep_inbounds(builder, pointer, 0, at))
        has_failed = builder.or_(has_failed, native.is_error)
    return NativeValue(pointer, is_error=has_failed)
