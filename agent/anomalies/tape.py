"""A bounded record of steps, kept in pages so that a snapshot rewrites only the last of them."""

from collections.abc import Collection, Mapping, Sequence

import msgspec
import numpy as np

from wearwatch.agent.anomalies.packing import pack, unpack
from wearwatch.models.anomaly.baseline import Columns
from wearwatch.models.arrays import Floats

PAGE_STEPS = 30


class _Page(msgspec.Struct, frozen=True):
    names: list[str]
    values: np.ndarray
    """Names by steps."""


class Tape:
    """Keeps its first `first` pages for good, and after those the latest `latest`."""

    def __init__(self, name: str, saved: Mapping[str, bytes], first: int, latest: int) -> None:
        self._prefix, self._first, self._latest = f"{name}/", first, latest
        numbered = {
            int(key.removeprefix(self._prefix)): page
            for key, page in saved.items()
            if key.startswith(self._prefix)
        }
        self._pages = dict(sorted(numbered.items()))
        lengths = [unpack(page, _Page).values.shape[1] for page in self._pages.values()]
        self.steps = max(self._pages) * PAGE_STEPS + lengths[-1] if lengths else 0
        """All that were ever appended."""

    def append(self, columns: Columns, count: int) -> None:
        names = sorted(columns)
        values = np.array([columns[name] for name in names], np.float32).reshape(len(names), count)
        while values.shape[1]:
            number, filled = divmod(self.steps, PAGE_STEPS)
            taken, values = np.split(values, [PAGE_STEPS - filled], axis=1)
            self.steps += taken.shape[1]
            page = _Page(names, taken)
            if filled:
                page = _join([unpack(self._pages[number], _Page), page])
            there = np.isfinite(page.values).any(axis=1)
            kept = [name for name, keep in zip(page.names, there, strict=True) if keep]
            self._pages[number] = pack(_Page(kept, page.values[there]))
            if number - self._latest >= self._first:
                self._pages.pop(number - self._latest, None)

    def erase(self, names: Collection[str]) -> None:
        for number, packed in self._pages.items():
            page = unpack(packed, _Page)
            kept = [index for index, name in enumerate(page.names) if name not in names]
            self._pages[number] = pack(_Page([page.names[n] for n in kept], page.values[kept]))

    def read(self) -> dict[str, Floats]:
        whole = _join([unpack(page, _Page) for page in self._pages.values()])
        return dict(zip(whole.names, whole.values.astype(np.float64), strict=True))

    def snapshot(self) -> dict[str, bytes]:
        return {f"{self._prefix}{number}": page for number, page in self._pages.items()}


def _join(pages: Sequence[_Page]) -> _Page:
    names = sorted({name for page in pages for name in page.names})
    row = {name: index for index, name in enumerate(names)}
    values = np.full((len(names), sum(page.values.shape[1] for page in pages)), np.nan, np.float32)
    end = 0
    for page in pages:
        start, end = end, end + page.values.shape[1]
        values[[row[name] for name in page.names], start:end] = page.values
    return _Page(names, values)
