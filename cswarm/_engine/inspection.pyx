"""Lets Python call the kernels that no public function exposes: for `log_scale`, and tests."""
from libc.stdint cimport int64_t

from cswarm._engine.state cimport Stateful, read_rows, write_rows
from cswarm._kernels.dispatch cimport kernels
from cswarm._kernels.elementary cimport COS, EXP, LOG, SIN
from cswarm._kernels.random cimport Stream
from cswarm._kernels.stream cimport Role, Seed, normal, seed_stream, uniform


def elementary(name, x):
    cdef int64_t n = len(x)
    cdef Stateful scratch = Stateful()
    cdef double* values = scratch.scratch_rows(1, n)
    write_rows(values, x, 1, n, 0)
    kernels.elementary({"sin": SIN, "cos": COS, "exp": EXP, "log": LOG}[name], values, n)
    return read_rows(values, 1, n, 0)[0]


def deviates(key, trial, int role, int64_t n, bint normals):
    cdef Stateful scratch = Stateful()
    cdef double* values = scratch.scratch_rows(1, n)
    cdef Stream stream
    cdef Seed seed
    cdef int64_t k
    seed.key, seed.trial = key, trial
    seed_stream(&stream, &seed, <Role>role)
    for k in range(n):
        values[k] = normal(&stream) if normals else uniform(&stream)
    return read_rows(values, 1, n, 0)[0]
