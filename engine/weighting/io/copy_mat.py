"""Copies the matrices of a MATLAB file to a new one: ``python copy_mat.py SOURCE TARGET``.

SciPy's reader can crash on a damaged file, so it first meets one here, in a process of its own.
"""

import sys

import scipy.io
from scipy import sparse

if __name__ == "__main__":
    matrices = {
        name: value
        for name, value in scipy.io.loadmat(sys.argv[1]).items()
        if hasattr(value, "dtype") and value.dtype.kind in "biuf" and value.ndim == 2
    }
    for matrix in filter(sparse.issparse, matrices.values()):
        matrix.tocsc().check_format()
    scipy.io.savemat(sys.argv[2], matrices)
