"""The container of every stored file: a ZIP of header.json and NumPy .npy arrays.

Members are not compressed, so a file can never ask for more memory than its own size, and each has
a CRC. Nothing is unpickled.
"""

import functools
import io
import math
import os
from collections.abc import Mapping
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cswarm._parameters.checks import shown
from cswarm._parameters.files import PathLike, as_path, atomic_file
from cswarm._version import __version__

HEADER = "header.json"
DTYPES = ("<f8", "<i8", "<u8")
NPY_PREAMBLE = 10  # bytes before a .npy header, of which the last two give its length
MAX_COUNT = 2**61  # of a stored count: far from overflow, however long a search goes on


class Archive(NamedTuple):
    kind: str
    version: int  # of this kind's format
    header: dict[str, Any]
    arrays: Mapping[str, NDArray[Any]]


def write_archive(path: PathLike, archive: Archive) -> None:
    import json
    import zipfile

    header = {
        "format": f"cswarm.{archive.kind}",
        "format_version": archive.version,
        "library_version": __version__,
        **archive.header,
    }
    with atomic_file(path) as file, zipfile.ZipFile(file, "w") as container:
        # A bare ZipInfo has a fixed date, so equal contents give equal files.
        container.writestr(zipfile.ZipInfo(HEADER), json.dumps(header, indent=1))
        for name, array in archive.arrays.items():
            little = np.asarray(array, array.dtype.newbyteorder("<"))
            member = _npy_header(little.dtype.str, little.shape) + little.tobytes()
            container.writestr(zipfile.ZipInfo(f"{name}.npy"), member)


@functools.lru_cache(maxsize=256)
def _npy_header(dtype: str, shape: tuple[int, ...]) -> bytes:
    """Cached, since it is most of the work of `numpy.save` for a small array."""
    header = io.BytesIO()
    fields = {"descr": dtype, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(header, fields)
    return header.getvalue()


def read_archive(path: PathLike, newest_versions: Mapping[str, int]) -> Archive:
    """Read a file of one of the given kinds, or raise ValueError."""
    with open(as_path("path", path), "rb") as file:
        try:
            header, arrays = _read_members(file)
            kind = header.pop("format").removeprefix("cswarm.")
            version = header.pop("format_version")
        except Exception as error:  # zipfile, json and NumPy have a dozen ways to say so
            raise ValueError(f"{path} is damaged, or is no cswarm file: {error}") from None
    if kind not in newest_versions:
        raise ValueError(f"{path} must hold {' or '.join(newest_versions)}; got {shown(kind)}")
    if type(version) is not int or version < 1:
        raise ValueError(f"{path} is damaged: its format version is {shown(version)}")
    if version > newest_versions[kind]:
        raise ValueError(
            f"{path} has {kind} format {version}, from a newer cswarm; this one, {__version__}, "
            f"reads up to format {newest_versions[kind]}: upgrade cswarm"
        )
    return Archive(kind, version, header, arrays)


def checked_array(
    arrays: Mapping[str, NDArray[Any]],
    name: str,
    dtype: type,
    shape: tuple[int | None, ...],
    limits: tuple[Any, Any] | None = None,
) -> NDArray[Any]:
    """A stored array, or a ValueError. None in `shape` is any length. NaN is outside all limits."""
    array = arrays[name]
    if (
        array.dtype != dtype
        or array.ndim != len(shape)
        or any(size not in (None, own) for size, own in zip(shape, array.shape, strict=True))
    ):
        raise ValueError(
            f"{name} must be {np.dtype(dtype)} of shape {shape}; "
            f"got {array.dtype} of shape {array.shape}"
        )
    if limits and not ((limits[0] <= array) & (array <= limits[1])).all():
        raise ValueError(f"{name} must be finite and within the bounds; got {shown(array)}")
    return array


def _read_members(file: BinaryIO) -> tuple[Any, dict[str, NDArray[Any]]]:
    import json
    import zipfile

    with zipfile.ZipFile(file) as container:
        members = container.infolist()
        if any(member.compress_type != zipfile.ZIP_STORED for member in members):
            raise ValueError("a member is compressed")
        if sum(member.compress_size for member in members) > os.fstat(file.fileno()).st_size:
            raise ValueError("its members are larger than the file")
        return json.loads(container.read(HEADER)), {
            member.filename.removesuffix(".npy"): _read_array(container.read(member))
            for member in members
            if member.filename != HEADER
        }


def _read_array(data: bytes) -> NDArray[Any]:
    start = NPY_PREAMBLE + int.from_bytes(data[NPY_PREAMBLE - 2 : NPY_PREAMBLE], "little")
    shape, fortran_order, dtype = _read_npy_header(data[:start])
    if fortran_order or dtype.str not in DTYPES or 8 * math.prod(shape) != len(data) - start:
        raise ValueError("an array contradicts its own header")
    return np.frombuffer(data, dtype, offset=start).reshape(shape).astype(dtype.newbyteorder("="))


@functools.lru_cache(maxsize=256)
def _read_npy_header(header: bytes) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """Cached, since parsing it is half the work of loading a checkpoint or a cell."""
    stream = io.BytesIO(header)
    np.lib.format.read_magic(stream)
    return np.lib.format.read_array_header_1_0(stream)
