"""The HDF5 file of a table. docs/file-format.md describes it."""

import hashlib
import io
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._core.files import HDF5, PathLike, check_replaceable, write_atomically
from .._core.layout import Array
from .contents import Contents

FORMAT = "mcengine table"
#: The newest version. A table is written in the oldest one that can hold it.
FORMAT_VERSION = 3
#: The keys of a recipe that an older reader would ignore, and so misread the table.
_KEYS_OF_FORMAT_3 = ("labels", "null_axes", "nuisance", "defaults", "curve", "smallest_alpha")
#: The group that holds the statistic's own table, beside that of its curve.
_WHOLE = "whole"

_DATASETS = {
    "critical_value": "critical_values",
    "standard_error": "standard_errors",
    "calibrated": "calibrated",
    "ties/tallies": "ties",
}
_SEAL = b"mcengine-sha256:"
_MAX_BYTES = 2 << 30


def _checksum(texts: list[str], arrays: Mapping[str, Array]) -> str:
    digest = hashlib.sha256(json.dumps(texts).encode())
    for name, array in sorted(arrays.items()):
        little = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
        digest.update(f"{name}{little.dtype.str}{list(little.shape)}".encode())
        digest.update(little.data)
    return digest.hexdigest()


def _seal(body: memoryview) -> bytes:
    return _SEAL + hashlib.sha256(body).digest()


def scale_of(nodes: Sequence[Any]) -> list[Any]:
    """Return an axis's nodes as an array can hold them: as text, if they are of mixed kinds."""
    are_flags = [isinstance(node, bool) for node in nodes]
    are_numbers = all(isinstance(node, (int, float)) for node in nodes)
    if all(are_flags) or (are_numbers and not any(are_flags)):
        return list(nodes)
    return [str(node) for node in nodes]


def _scale(nodes: list[Any]) -> Any:
    import h5py

    nodes = scale_of(nodes)
    if isinstance(nodes[0], str):
        return np.array(nodes, dtype=h5py.string_dtype())
    return np.array(nodes, dtype=np.int8 if isinstance(nodes[0], bool) else None)


def _format_version(contents: Contents) -> int:
    if any(key in contents.recipe for key in _KEYS_OF_FORMAT_3):
        return 3
    if contents.ties is not None or contents.recipe["tail"] == "two-sided":
        return 2
    return 1


def check_target(path: PathLike) -> Path:
    """Refuse, before the work, a path that cannot be written or that holds something else."""
    target = check_replaceable(path)
    if target.is_file() and target.stat().st_size and not _is_ours(target):
        raise ValueError(
            f"{path} exists and is not a table, or another program has changed it; delete it, or "
            "use another path"
        )
    return target


def _is_ours(path: Path) -> bool:
    """Say whether a file is a table as it was sealed, or the start of one that was cut off."""
    with path.open("rb") as file:
        head = file.read(1 << 16)
        size = file.seek(0, io.SEEK_END)
        if not head.startswith(HDF5 + b"\x03") or FORMAT.encode() not in head:
            return False
        end = int.from_bytes(head[28:36], "little")
        file.seek(min(end, size))
        return end > size or file.read(len(_SEAL)) == _SEAL


def write_table(contents: Contents, path: Path, folder: Path | None = None) -> None:
    """Assemble the file in memory, seal it, and move it into place."""
    import h5py

    buffer = io.BytesIO()
    with h5py.File(buffer, "w", libver=("v110", "v110")) as file:
        _write_group(file, contents)
    body = memoryview(buffer.getvalue())
    write_atomically(path, [body, _seal(body)], folder)


def _write_group(group: Any, contents: Contents) -> None:
    """Write a table into the file's root, or into a group of it."""
    held = {name: getattr(contents, field) for name, field in _DATASETS.items()}
    arrays = {name: array for name, array in held.items() if array is not None}
    scales = {name: _scale(nodes) for name, nodes in contents.recipe["axes"].items()}
    scales["alpha"] = contents.alphas
    recipe = json.dumps(contents.recipe)
    versions = json.dumps(contents.versions)
    texts = [recipe, versions, str(contents.replications)]
    # The format's name comes first in the file, where `_is_ours` looks for it.
    group.attrs.update(
        format=FORMAT,
        family=contents.recipe["family"],
        axes=",".join(scales),
        seed=str(contents.recipe["seed"]),  # it may not fit in 64 bits
        recipe=recipe,
        versions=versions,
    )
    if contents.whole is not None:
        inner = group.create_group(_whole_group(contents.recipe))
        _write_group(inner, contents.whole)
        texts.append(inner.attrs["checksum"])
    group.attrs.update(
        checksum=_checksum(texts, {**arrays, "alpha": contents.alphas}),
        format_version=_format_version(contents),
        replications=contents.replications,
    )
    for name, nodes in scales.items():
        group.create_dataset(name, data=nodes).make_scale(name)
    for name, array in arrays.items():
        # Neighbours along the axes are alike, so whole blocks of them compress best.
        chunks = array.shape if array.nbytes < 1 << 25 else True
        dataset = group.create_dataset(
            name, data=array, chunks=chunks, shuffle=True, compression="gzip"
        )
        if _DATASETS[name] != "ties":  # the tallies are not laid out over the axes
            for dimension, axis in zip(dataset.dims, scales, strict=True):
                dimension.attach_scale(group[axis])


def _whole_group(recipe: Mapping[str, Any]) -> str:
    """Name the group of the statistic's own table, so that no axis has that name."""
    name = _WHOLE
    while name in recipe["axes"]:
        name += "_"
    return name


def read_table(path: PathLike) -> Contents:
    """Read a whole file at once, so that it is never locked and never changes under a reader."""
    with Path(path).expanduser().open("rb") as stream:
        if stream.read(len(HDF5)) != HDF5:
            raise ValueError(
                f"{path} is not an mcengine table, or is damaged: it is not an HDF5 file"
            )
        if stream.seek(0, io.SEEK_END) > _MAX_BYTES:
            raise ValueError(f"{path} is not an mcengine table: none is over {_MAX_BYTES >> 30} GB")
        stream.seek(0)
        data = stream.read()
    try:
        _check_seal(data)
        return _parse(data)
    except _Refused as error:
        raise ValueError(f"{path} {error}") from None
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise ValueError(f"{path} is damaged or cut off: {error}") from error


class _Refused(Exception):
    """Completes a sentence that starts with the file's name."""


def _check_seal(data: bytes) -> None:
    """Check every byte before HDF5 parses any: it can hang or crash on a damaged file.

    The seal follows the end that a version 3 superblock states. Other programs drop it when they
    rewrite a file, which leaves the checksum of the contents to decide.
    """
    end = int.from_bytes(data[28:36], "little") if data[8:9] == b"\x03" else len(data)
    if end > len(data):
        raise _Refused(f"is damaged or cut off: it has {len(data):,} of {end:,} bytes")
    if end < len(data) and data[end:] != _seal(memoryview(data)[:end]):
        raise _Refused("is damaged: its bytes do not match their checksum")


def _parse(data: bytes) -> Contents:
    import h5py

    with h5py.File(io.BytesIO(data), "r") as file:
        attrs = file.attrs
        if str(attrs.get("format")) != FORMAT:
            raise _Refused("is an HDF5 file, but not an mcengine table")
        if attrs["format_version"] not in range(1, FORMAT_VERSION + 1):
            raise _Refused(
                f"has format version {attrs['format_version']}, and this mcengine reads up to "
                f"{FORMAT_VERSION}; upgrade mcengine to open a newer format"
            )
        return _parse_group(file)


def _parse_group(group: Any) -> Contents:
    attrs = group.attrs
    arrays = {name: group[name][()] for name in (*_DATASETS, "alpha") if name in group}
    recipe = json.loads(attrs["recipe"])
    replications = str(attrs["replications"])
    texts = [attrs["recipe"], attrs["versions"], replications]
    whole = None
    if _whole_group(recipe) in group:
        inner = group[_whole_group(recipe)]
        whole = _parse_group(inner)
        texts.append(inner.attrs["checksum"])
    checksum = _checksum(texts, arrays)
    # The checksum covers the recipe, and so whatever repeats the recipe must agree with it.
    repeated = {
        "family": recipe["family"],
        "seed": str(recipe["seed"]),
        "axes": ",".join([*recipe["axes"], "alpha"]),
    }
    if (
        attrs["checksum"] != checksum
        or any(attrs[name] != text for name, text in repeated.items())
        or any(_nodes(group[name]) != scale_of(nodes) for name, nodes in recipe["axes"].items())
    ):
        raise _Refused("is damaged or was edited: its contents do not match their checksum")
    fields: dict[str, Any] = {field: arrays.get(name) for name, field in _DATASETS.items()}
    versions = json.loads(attrs["versions"])
    return Contents(recipe, arrays["alpha"], int(replications), versions, **fields, whole=whole)


def _nodes(scale: Any) -> Any:
    return (scale.asstr() if scale.dtype.kind == "O" else scale)[()].tolist()
