"""A triangle with the hierarchical basis λ₀, λ₁, λ₂, λ₀λ₁, λ₁λ₂, λ₂λ₀."""

from typing import Any

import numpy as np

NEXT = [1, 2, 0]


def gauss(order: int) -> tuple[Any, Any]:
    points, weights = np.polynomial.legendre.leggauss(order // 2 + 1)
    return (points + 1) / 2, weights / 2


class Triangle:
    def __init__(self, corners: Any) -> None:
        self.corners = corners
        affine = np.column_stack([np.ones(3), corners - corners[0]])
        self.area = np.linalg.det(affine) / 2
        self.diameter = np.linalg.norm(corners - corners[NEXT], axis=1).max()
        self._slopes = np.linalg.inv(affine)[1:].T  # ∇λ
        products = np.einsum("ia,ib->iab", self._slopes, self._slopes[NEXT])
        self.hessians = np.concatenate([np.zeros((3, 2, 2)), products + products.swapaxes(1, 2)])

    def values(self, points: Any) -> Any:
        """(point, function)"""
        linear = np.eye(3)[0] + (points - self.corners[0]) @ self._slopes.T
        return np.hstack([linear, linear * linear[:, NEXT]])

    def gradients(self, points: Any) -> Any:
        """(point, function, 2)"""
        linear = self.values(points)[:, :3, None]
        bubbles = linear * self._slopes[NEXT] + linear[:, NEXT] * self._slopes
        return np.hstack([np.broadcast_to(self._slopes, bubbles.shape), bubbles])

    def quadrature(self, order: int) -> tuple[Any, Any]:
        """Gauss's rule on the square, collapsed."""
        t, weights = gauss(order + 1)
        unit = np.column_stack([np.repeat(t, len(t)), np.outer(1 - t, t).ravel()])
        points = self.corners[0] + unit @ (self.corners[1:] - self.corners[0])
        return points, 2 * self.area * np.outer(weights * (1 - t), weights).ravel()
