"""Many small, separate least-squares problems solved side by side."""

from collections.abc import Callable

import numpy as np

from lcteach.arrays import Array


def least_squares(residuals: Callable[[Array, Array], Array], x: Array) -> Array:
    """Minimise n/2 log(sum of squares) for each column of x: BFGS, begun with the Gauss-Newton Hessian."""
    k, n_series = x.shape

    def expand(x: Array, which: Array) -> tuple[Array, Array, Array]:
        points = x[:, None] + 1e-7 * np.c_[np.zeros(k), np.eye(k)][..., None]
        e = residuals(points.reshape(k, -1), np.tile(which, k + 1)).reshape(-1, k + 1, len(which))
        jacobian, variance = (e[:, 1:] - e[:, :1]) / 1e-7, (e[:, 0] ** 2).mean(0) + 1e-300
        gradient = np.einsum("tib,tb->bi", jacobian, e[:, 0]) / variance[:, None]
        return len(e) / 2 * np.log(variance), gradient, jacobian / np.sqrt(variance)

    x, rows = x.T.copy(), np.arange(n_series)
    value, gradient, jacobian = expand(x.T, rows)
    hessian = np.einsum("tib,tjb->bij", jacobian, jacobian) + 0.5 * np.eye(k)
    reach = np.full(n_series, 0.3)
    for _ in range(200):
        step = -np.linalg.solve(hessian[rows], gradient[rows, :, None])[..., 0]
        going = (-(step * gradient[rows]).sum(1) > 1e-6) & (reach[rows] > 1e-7)
        rows, step = rows[going], step[going]
        if not len(rows):
            break
        length = np.abs(step).max(1)
        step *= np.minimum(1, reach[rows] / length)[:, None]
        new_value, new_gradient, _ = expand((x[rows] + step).T, rows)
        change, pushed = new_gradient - gradient[rows], (hessian[rows] @ step[..., None])[..., 0]
        curvature, better = (step * change).sum(1), new_value < value[rows]
        for vector, size in ((change, curvature), (pushed, -(step * pushed).sum(1))):
            weight = np.divide(1, size, out=np.zeros(len(rows)), where=curvature > 1e-14)
            hessian[rows] += weight[:, None, None] * vector[:, :, None] * vector[:, None]
        reach[rows] = np.where(better, np.minimum(2 * reach[rows], 0.5), np.minimum(reach[rows], length) / 3)
        moved = rows[better]
        x[moved] += step[better]
        value[moved], gradient[moved] = new_value[better], new_gradient[better]
    return x.T
