"""Calls of the kernels' helpers, which Python would otherwise run as plain functions."""

import numba

from bbsarray._kernels.samplers import random

random_word = numba.njit(random.random_word)
