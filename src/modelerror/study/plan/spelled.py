"""Find the data files that a user's code spells out, since compiled readers open them unseen."""

import os
from collections.abc import Mapping
from pathlib import Path

from modelerror.base.loaded import expanded

_DATA_ENDINGS = (
    ".nc", ".nc4", ".h5", ".hdf5", ".grib", ".grib2", ".grb", ".grb2", ".nml", ".dat", ".bin",
    ".npy", ".npz", ".mat", ".pkl", ".csv", ".txt", ".json", ".so", ".dylib",
)  # fmt: skip


def spelled_files(words_by_folder: Mapping[Path, set[str]]) -> set[Path]:
    """Return the files that a word names, alone or within a folder that another one names.

    Each set of words is from the code in that folder.
    """
    here, names, folders = Path.cwd(), set[str](), set(words_by_folder)
    for home, words in words_by_folder.items():
        for path in map(expanded, words):
            if path.lower().endswith(_DATA_ENDINGS):
                names.update([path, path.lstrip("/")])  # as in folder + "/name.nc"
            else:
                folders.update(filter(os.path.isdir, [here / path, home / path]))
    files = {Path(os.path.normpath(folder / name)) for folder in folders for name in names}
    results = here / "results"  # no input, though a script may plot them
    return {path for path in files if os.path.isfile(path) and not path.is_relative_to(results)}
