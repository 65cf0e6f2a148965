"""Keep the sums of each block on disk between passes, so that memory does not grow with them."""

import pickle
from typing import Any, BinaryIO


class DiskCache:
    """This cache lives in a temporary file that only this process knows."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._end = file, 0
        self._starts: dict[object, int] = {}

    def put(self, key: object, item: Any) -> None:
        self._starts[key] = self._file.seek(self._end)
        pickle.dump(item, self._file, pickle.HIGHEST_PROTOCOL)
        self._end = self._file.tell()

    def get(self, key: object) -> Any:
        self._file.seek(self._starts[key])
        return pickle.load(self._file)
