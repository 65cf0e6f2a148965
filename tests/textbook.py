"""The equations as the books print them: slow, plain, and independent of the kernels."""

import numpy as np
from scipy.linalg import inv, sqrtm


def slow_tendency(x, forcing):
    return (np.roll(x, -1, 0) - np.roll(x, 2, 0)) * np.roll(x, 1, 0) - x + forcing


def coupled_tendency(state, system):
    n, per, forcing, h, c, b, _ = system
    x, y = state[:n], state[n:]
    dx = slow_tendency(x, forcing) - h * c / b * y.reshape(n, per).sum(axis=1)
    dy = (
        c * b * (np.roll(y, 1) - np.roll(y, -2)) * np.roll(y, -1)
        - c * y
        + h * c / b * x.repeat(per)
    )
    return np.concatenate([dx, dy])


def rk4(f, x, dt):
    k1 = f(x)
    k2 = f(x + dt / 2 * k1)
    k3 = f(x + dt / 2 * k2)
    return x + dt / 6 * (k1 + 2 * k2 + 2 * k3 + f(x + dt * k3))


def kalman(mean, covariance, y, observed, variance):
    h = np.eye(len(mean))[observed]
    gain = covariance @ h.T @ inv(h @ covariance @ h.T + variance * np.eye(len(y)))
    return mean + gain @ (y - h @ mean), covariance - gain @ h @ covariance


def etkf(members, y, observed, variance, gain_covariance):
    """The paper's equations, with its k×k transform."""
    mean, k = members.mean(axis=1), members.shape[1]
    deviations = members - mean[:, None]
    values, vectors = np.linalg.eigh(
        deviations[observed].T @ deviations[observed] / variance / (k - 1)
    )
    transform = vectors / np.sqrt(1 + values) @ vectors.T
    return kalman(mean, gain_covariance, y, observed, variance)[0][:, None] + deviations @ transform


def letkf(members, y, observed, variance, taper):
    """Weights in ensemble space, site by site."""
    mean, k = members.mean(axis=1), members.shape[1]
    deviations, result = members - mean[:, None], np.empty_like(members)
    for site, weights in enumerate(taper):
        c = deviations[observed].T * weights / variance
        spread = inv((k - 1) * np.eye(k) + c @ deviations[observed])
        w = (spread @ c @ (y - mean[observed]))[:, None] + sqrtm((k - 1) * spread)
        result[site] = mean[site] + deviations[site] @ w
    return result


def ensrf(members, y, observed, variance, taper, inflation):
    members = members.copy()
    for j, site in enumerate(observed):
        mean, covariance = members.mean(axis=1), inflation * np.cov(members)
        total = covariance[site, site] + variance
        gain = taper[:, j] * covariance[:, site] / total
        members -= np.outer(gain, members[site] - mean[site]) / (1 + np.sqrt(variance / total))
        members += (gain * (y[j] - mean[site]))[:, None]
    return members


class PlainSqg:
    """The Eady problem with NumPy's real transforms, on fields (…, surface, y, x)."""

    def __init__(self, n, step, damping_time, relaxation_time=864_000):
        self.n, self.step, self.relaxation_time, length = n, step, relaxation_time, 2e7
        self.kx = 2 * np.pi / length * np.fft.rfftfreq(n, 1 / n)
        self.ky = 2 * np.pi / length * np.fft.fftfreq(n, 1 / n)[:, None]
        self.k = np.hypot(self.kx, self.ky)
        self.damping = np.exp(-step / damping_time * (self.k * length / (np.pi * n)) ** 8)
        jet = -19.64838 * np.cos(2 * np.pi * np.arange(n) / n)
        self.equilibrium = self.waves(np.tile(jet[:, None], n))

    def waves(self, fields):
        half, waves = self.n // 2, np.fft.rfft2(fields, norm="forward")
        kept = np.zeros((*fields.shape[:-2], self.n, half + 1), complex)
        kept[..., :half, :half] = waves[..., :half, :half]
        kept[..., 1 - half :, :half] = waves[..., 1 - half :, :half]
        return kept

    def points(self, waves, n):
        half, padded = self.n // 2, np.zeros((*waves.shape[:-2], n, n // 2 + 1), complex)
        padded[..., :half, :half] = waves[..., :half, :half]
        padded[..., -half:, :half] = waves[..., half:, :half]
        return np.fft.irfft2(padded, norm="forward")

    def stream(self, theta):
        mu = np.where(self.k > 0, self.k * 1e6, np.inf)
        lower, upper = theta[..., 0, :, :], theta[..., 1, :, :]
        sinh, tanh = np.sinh(mu), np.tanh(mu)
        both = np.stack([upper / sinh - lower / tanh, upper / tanh - lower / sinh], axis=-3)
        return 9.8e4 / 0.03 / mu * both

    def jacobian(self, a, b):
        fine = 3 * self.n // 2
        ax, ay, bx, by = (self.points(1j * k * f, fine) for f in (a, b) for k in (self.kx, self.ky))
        return self.waves(ax * by - ay * bx)

    def tendency(self, theta):
        relaxation = (self.equilibrium - theta) / self.relaxation_time
        return relaxation - self.jacobian(self.stream(theta), theta)

    def advance(self, fields, steps):
        theta, h = self.waves(fields), self.step
        for _ in range(steps):
            k1 = self.tendency(theta)
            k2 = self.tendency(theta + h / 2 * k1)
            k3 = self.tendency(theta + h / 2 * k2)
            k4 = self.tendency(theta + h * k3)
            theta = self.damping * (theta + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4))
        return self.points(theta, self.n)
