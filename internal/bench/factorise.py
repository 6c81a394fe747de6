#!/usr/bin/python3
"""NumPy's time for one factorisation of a random matrix: factorise.py svd|eigh real|complex SIZE

Prints the best of two runs on one thread and two on all cores, in seconds. Needs Debian's
python3-numpy, python3-threadpoolctl and libopenblas0-pthread.
"""
import os
import sys
import timeit

# A kernel that the environment forces on OpenBLAS may not be its best.
for name in [name for name in os.environ if name.startswith("OPENBLAS_")]:
    del os.environ[name]

import numpy  # noqa: E402
import threadpoolctl  # noqa: E402


def least_seconds(method: str, field: str, size: int) -> float:
    parts = numpy.random.default_rng(1).standard_normal((2, size, size))
    matrix = parts[0] + 1j * parts[1] if field == "complex" else parts[0]
    if method == "eigh":
        matrix = matrix + matrix.conj().T
    seconds: list[float] = []
    for threads in (1, os.cpu_count()):
        with threadpoolctl.threadpool_limits(threads):
            seconds += timeit.repeat(lambda: getattr(numpy.linalg, method)(matrix), number=1, repeat=2)
    return min(seconds)


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    print(least_seconds(sys.argv[1], sys.argv[2], int(sys.argv[3])))
