"""A sound file as one sequence, with a channel for each input. Needs the audio extra."""

from pathlib import Path

import numpy as np

from sqnl.errors import InputError
from sqnl.networks.reals import finite
from sqnl_flow.sequences.csv_file import Found, TooLong

SUFFIXES = (".wav", ".flac")
_RIFF_HEADER = 8  # bytes: the word RIFF, and the size of the rest


def _channels(present: int, inputs: int, chosen: str | None) -> list[int]:
    words = chosen.split(",") if chosen else [str(number) for number in range(1, present + 1)]
    if not all(word.strip().isdecimal() and 1 <= int(word) <= present for word in words):
        raise InputError(f"--columns takes the numbers of its channels, from 1 to {present}, not {chosen!r}")
    if len(words) > inputs:
        raise InputError(f"there are {len(words)} channels, and the network takes {inputs}: choose with --columns")
    if len(words) < inputs:
        raise InputError(
            f"the network takes {inputs} inputs a step, and there are not as many channels, only {len(words)}. "
            "If it reads features of the sound, such as a spectrum, compute them and save them as .npy"
        )
    return [int(word) - 1 for word in words]


def _is_cut_short(path: Path) -> bool:
    with path.open("rb") as file:
        header = file.read(_RIFF_HEADER)
    return header[:4] == b"RIFF" and int.from_bytes(header[4:], "little") > path.stat().st_size


def read(path: Path, inputs: int, room: int, columns: str | None) -> Found:
    """At most `room` steps, with full scale at ±1. `columns` are channels, counted from 1."""
    import soundfile  # only this way in needs the extra

    try:
        with path.open("rb") as file, soundfile.SoundFile(file) as sound:
            channels, rate = _channels(sound.channels, inputs, columns), sound.samplerate
            if sound.frames > room:
                raise TooLong
            values = finite("the sound", sound.read(dtype="float64", always_2d=True)[:, channels])
    except soundfile.LibsndfileError as error:
        raise InputError(f"this is not a whole sound file: {error.error_string}") from error
    if not len(values):
        raise InputError("there is no sound in it")
    note = f"read at {rate:,} Hz, with full scale at ±1. Nothing is resampled, so the model must expect that rate"
    warnings = ["it is shorter than its header says, so it may be truncated"] if _is_cut_short(path) else []
    titles = [str(channel + 1) for channel in channels]
    return Found(values, np.array([len(values)]), [""] * inputs, titles, [note], warnings)
