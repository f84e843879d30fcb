"""From the kernels' Python source to object files. Only this package's process imports Numba.

Numba translates a kernel into LLVM's language, by the `direct` path or the `public` one.
`entries` adds the function that Python calls, and `emitting` makes machine code of both.
"""
