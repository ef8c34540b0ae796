"""What compiles the kernels. This is the only place that touches numba's internals."""
