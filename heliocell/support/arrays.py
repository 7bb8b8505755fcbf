"""Array types. Shapes in docstrings use B stations, K users, N antennas and M links per user."""

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Samples = NDArray[np.complex64]
Complexes = NDArray[np.complex128]
