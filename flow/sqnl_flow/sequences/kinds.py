"""The files that a user's paths stand for, and the names of the formats that are not read."""

import re
from collections.abc import Sequence
from pathlib import Path

from sqnl.errors import InputError
from sqnl_flow.sequences import arrays, audio

_IN_A_FOLDER = (".csv", ".tsv", *arrays.SUFFIXES, *audio.SUFFIXES)
_AS_NPY = "load it yourself, and save the samples with numpy.save"
_AS_WAV = "convert it to .wav"
_START = 64  # bytes that tell a format

# How a file starts, what it is, and what to do.
_FORMATS = (
    (rb"MATLAB ", "a MATLAB file", _AS_NPY),
    (rb"\x89HDF", "an HDF5 file", _AS_NPY),
    (rb"PAR1\x15", "a Parquet file", _AS_NPY),
    (rb"ARROW1|FEA1", "an Arrow or Feather file", _AS_NPY),
    (rb"CDF[\x01\x02\x05]", "a NetCDF file", _AS_NPY),
    (rb"TDSm", "a LabVIEW TDMS file", _AS_NPY),
    (rb"SQLite format", "an SQLite database", _AS_NPY),
    (rb"\x80[\x02-\x05]", "a pickle, which can run code when loaded", _AS_NPY),
    (rb"(?s)PK\x03\x04.*data\.pkl", "a PyTorch pickle, which can run code when loaded", _AS_NPY),
    (rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf", "a compressed file", "unpack it"),
    (rb"(?s)OggS|ID3[\x02-\x04]|\xff[\xfb\xf3\xf2]|\0\0\0.ftyp", "compressed sound or video", _AS_WAV),
    (rb"(?s)FORM....AIF", "an AIFF sound file", _AS_WAV),
    (rb"(?s)RIFF....WAVE", "a sound file", "give it the suffix .wav"),
    (rb"\x93NUMPY", "a NumPy file", "give it the suffix .npy"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "an image", "give the signals themselves, as .npy or CSV"),
    (rb"%PDF-", "a PDF document", "give the signals themselves, as .npy or CSV"),
    (rb'\s*(\{\s*"|\[\s*[\[{])', "JSON", _AS_NPY),
)
_BY_SUFFIX = {".json": "JSON", ".jsonl": "JSON", ".edf": "an EDF recording", ".arff": "an ARFF file", ".xml": "XML"}


def refuse_other_formats(path: Path) -> None:
    """Raise InputError, naming the format, if a file that would be read as CSV is something else."""
    with path.open("rb") as file:
        start = file.read(_START)
    for signature, kind, advice in _FORMATS:
        if re.match(signature, start):
            raise InputError(f"this is {kind}, not CSV: {advice}")
    if named := _BY_SUFFIX.get(path.suffix.lower()):
        raise InputError(f"this is {named}, not CSV: {_AS_NPY}")


def _natural_order(path: Path) -> list[str]:
    """So that run2 comes before run10."""
    return [re.sub(r"\d+", lambda digits: digits[0].zfill(20), part.casefold()) for part in path.parts]


def _files_in(folder: Path) -> list[Path]:
    found = []
    for path in folder.rglob("*"):
        hidden = any(part.startswith(".") for part in path.relative_to(folder).parts)
        if path.suffix.lower() in _IN_A_FOLDER and not hidden and not path.is_dir():
            found.append(path)
    if not found:
        raise InputError(f"the folder {folder} holds no samples: no file ends in {', '.join(_IN_A_FOLDER)}")
    return sorted(found, key=_natural_order)


def expand(paths: Sequence[Path]) -> list[Path]:
    """The paths, with each folder replaced by the sample files below it, in the order of their names."""
    return [file for path in paths for file in (_files_in(path) if path.is_dir() else [path])]
