"""MessagePack with numpy arrays, for snapshots and for the worker."""

from typing import TypeVar

import msgspec
import numpy as np

T = TypeVar("T")
_Packed = tuple[str, tuple[int, ...], bytes]


def pack(value: object) -> bytes:
    return msgspec.msgpack.encode(value, enc_hook=_pack_array)


def unpack(data: bytes, kind: type[T]) -> T:
    """Raises `msgspec.MsgspecError` for anything that is not a packed `kind`."""
    return msgspec.msgpack.decode(data, type=kind, dec_hook=_unpack_array)


def _pack_array(array: np.ndarray | np.generic) -> object:
    if isinstance(array, np.generic):
        return array.item()
    return array.dtype.str, array.shape, array.tobytes()


def _unpack_array(kind: type, packed: object) -> np.ndarray:
    dtype, shape, data = msgspec.convert(packed, _Packed)
    return np.frombuffer(data, dtype).reshape(shape).copy()
