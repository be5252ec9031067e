"""Drell-Yan at NLO from the inclusive MS-bar coefficient functions, by quadrature.

It shares no code with the plugin: parton evaluates the densities, and the couplings are written
in terms of helicities.
"""

import functools
import math
import re

import numpy as np
from parton.pdf import PDFGrid
from physics.common import MZ, NLO_GRID, PB_GEV2
from scipy.interpolate import CubicSpline

S, ALPHA, WIDTH, SIN2 = 13000.0**2, 0.00781751, 2.5049877846, 0.2312


def gauss(n, low, high):
    nodes, weights = np.polynomial.legendre.leggauss(n)
    return low + (high - low) * (nodes + 1) / 2, weights * (high - low) / 2


@functools.cache
def grid():
    """The block above the b threshold."""
    return PDFGrid.from_block(re.split(r"\n---\n", NLO_GRID.read_text())[2])


def luminosity(first, second, mu):
    """τ dL/dτ as a function of log τ."""

    def xf(i, x):
        return np.maximum(grid().xfxQ2(i, x, mu**2, grid=False), 0)

    log_tau = -(np.linspace(math.sqrt(15), 0, 60) ** 2)[:, None]
    share, weights = gauss(120, 0, 1)
    x1, x2 = np.exp(log_tau * share), np.exp(log_tau * (1 - share))
    total = sum(xf(i, x1) for i in first) * sum(xf(i, x2) for i in second)
    return CubicSpline(log_tau[:, 0], 2 * -log_tau[:, 0] * (total @ weights))  # either beam


def partonic(quark, m2):
    charge, isospin = (2 / 3, 0.5) if quark % 2 == 0 else (-1 / 3, -0.5)
    z = m2 / (m2 - MZ**2 + 1j * m2 * WIDTH / MZ) / (SIN2 * (1 - SIN2))
    amplitudes = [
        -charge + z * ours * theirs
        for ours in (isospin - charge * SIN2, -charge * SIN2)
        for theirs in (SIN2 - 0.5, SIN2)
    ]
    return PB_GEV2 * math.pi * ALPHA**2 / (9 * m2) * sum(abs(a) ** 2 for a in amplitudes)


def cross_section(m_min, m_max, mu, alpha_s):
    """Born, q q̄ and q g terms in pb, for each of the five quarks: shape (5, 3)."""
    limits = (math.atan((m**2 - MZ**2) / (MZ * WIDTH)) for m in (m_min, m_max))
    angle, weights = gauss(120, *limits)
    m2 = MZ**2 + MZ * WIDTH * np.tan(angle)
    weights = weights * MZ * WIDTH / np.cos(angle) ** 2 / m2
    log_tau, log = np.log(m2 / S)[:, None], np.log(m2 / mu**2)[:, None]
    t, dt = gauss(200, 0, 1)
    log_z = log_tau * t**3
    z, gap = np.exp(log_z), -np.expm1(log_z)
    dz = -log_tau * 3 * t**2 * dt * z
    end = np.log(1 - m2 / S)[:, None]
    rows = []
    for quark in range(1, 6):
        qq, qg = luminosity([quark], [-quark], mu), luminosity([quark, -quark], [21], mu)
        born, moved = qq(log_tau), qq(log_tau - log_z)
        plus = (2 * log + 4 * np.log(gap)) / gap * ((1 + z**2) * moved - 2 * born)
        regular = -2 * (1 + z**2) / gap * log_z * moved
        delta = 2 * math.pi**2 / 3 - 8 + 3 * log + 4 * log * end + 4 * end**2
        quarks = 4 / 3 * (((plus + regular) * dz).sum(axis=1) + (delta * born)[:, 0])
        kernel = (z**2 + gap**2) * (log + np.log(gap**2 / z)) + 1 / 2 + 3 * z - 7 / 2 * z**2
        gluons = 1 / 2 * (kernel * qg(log_tau - log_z) * dz).sum(axis=1)
        terms = [born[:, 0], *(alpha_s / (2 * math.pi) * term for term in (quarks, gluons))]
        rows.append([(weights * partonic(quark, m2)) @ term for term in terms])
    return np.array(rows)
