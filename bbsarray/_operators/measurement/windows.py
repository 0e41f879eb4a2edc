"""The stretches of sites over which a measurement averages."""

from typing import NamedTuple

import numpy as np

from bbsarray._kernels.packed.block import PackedBlock


class Windows(NamedTuple):
    """Stretches of `size` of the `sites`. A window belongs to the block in which it ends."""

    sites: range
    size: int

    @property
    def starts(self) -> range:
        return self.sites[:: self.size]

    def ending_in(self, span: range) -> range:
        """The first sites of the windows that end in `span`."""
        first, stop = ((site - self.sites.start) // self.size for site in (span.start, span.stop))
        return self.starts[first:] if self.sites[-1] in span else self.starts[first:stop]

    def lengths(self, starts: range) -> np.ndarray:
        """How many sites the windows with these first sites have."""
        remaining = self.sites.stop - starts.start - self.size * np.arange(len(starts))
        return np.minimum(remaining, self.size)

    def edges(self, block: PackedBlock, span: range) -> np.ndarray:
        """The edges of the windows' parts in `block`, among the valid sites of each row."""
        first = self.size - (span.start - self.sites.start) % self.size
        columns = np.concatenate([[0], np.arange(first, len(span), self.size), [len(span)]])
        return np.clip(columns - block.starts[:, None], 0, block.lengths[:, None])
