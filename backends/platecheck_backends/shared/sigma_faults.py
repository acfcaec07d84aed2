"""The planted faults that multiply σ."""

_FACTORS = {
    "interior-sigma-halved": (0.5, 1.0),
    "interior-sigma-doubled": (2.0, 1.0),
    "boundary-sigma-halved": (1.0, 0.5),
    "boundary-sigma-doubled": (1.0, 2.0),
    "boundary-halved": (1.0, 0.5),
    "locking": (1e6, 1e6),
}


def sigma_factors(fault: str, k: int) -> tuple[float, float]:
    """On interior edges and on the boundary."""
    if fault == "rectangle-rule":  # C_T = 4(k−1)² in place of 3k(k−1)/2
        return (8 * (k - 1) / (3 * k),) * 2
    return _FACTORS.get(fault, (1.0, 1.0))
