"""Properties of peaks and of the split, on generated input."""

import attrs
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mintframe.engine.adapt.search.fitting.mixture import peak_of
from mintframe.engine.adapt.search.fitting.peak_fit import Cloud
from mintframe.engine.adapt.search.frame import Frame
from mintframe.engine.space.channels import Split, Whole
from mintframe.engine.space.domain import Domain
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.space.peak import Peak
from mintframe.engine.space.shell import Shell

generators = st.integers(0, 2**32).map(np.random.default_rng)
DOMAIN = Domain(((-1, 2), (0, np.inf), (-np.inf, np.inf), (-np.inf, 1)))
NOTHING = Inspected(None)


def random_peak(rng):
    order = tuple(rng.permutation(4).tolist())
    peak = Peak.gaussian(
        order, rng.random(4), 0.1 * (np.eye(4) + rng.random((4, 4)) * rng.integers(2))
    )
    bends, flares = np.tril(rng.normal(0, 0.1, (2, 4, 4)), -1) * rng.integers(2, size=(2, 1, 1))
    peak = attrs.evolve(peak, bends=bends, flares=flares)
    if rng.random() < 0.3:
        return Shell(**attrs.asdict(peak, recurse=False), radius=2.0, thickness=0.2)
    return attrs.evolve(peak, tail=rng.choice([4.0, np.inf]))


@given(generators)
def test_a_channel_locates_its_own_points_and_reports_its_jacobian(rng):
    channel, y = (
        Whole() if rng.random() < 0.2 else random_peak(rng),
        rng.uniform(0.05, 0.95, (4, 20)),
    )
    x, log_jacobian = channel.place(y, DOMAIN, NOTHING)
    back, again = channel.locate(x, DOMAIN)
    np.testing.assert_allclose(back, y, atol=1e-9)
    np.testing.assert_allclose(again, log_jacobian, atol=1e-8)
    steps = 1e-7 * np.eye(4)[:, :, None]
    slopes = [
        channel.place(y + s, DOMAIN, NOTHING)[0] - channel.place(y - s, DOMAIN, NOTHING)[0]
        for s in steps
    ]
    np.testing.assert_allclose(
        np.linalg.slogdet(np.transpose(slopes) / 2e-7)[1], log_jacobian, atol=1e-4
    )


@given(generators)
def test_a_gaussian_peak_has_the_density_of_its_covariance(rng):
    """Up to a distance of 4. Its tails are heavier on purpose."""
    centre, root = rng.random(4), np.eye(4) + rng.random((4, 4))
    peak, u = Peak.gaussian((2, 0, 3, 1), centre, root), rng.uniform(-2, 2, (4, 10))
    near, far = (centre[:, None] + root @ v for v in (u, 9 * np.sign(u)))
    for axes in (2, 4):
        used = list(peak.order[:axes])
        exact = stats.multivariate_normal(centre[used], (root @ root.T)[np.ix_(used, used)])
        expected = exact.logpdf(near[used].T)
        np.testing.assert_allclose(peak.log_density(near, axes), expected, atol=3e-2)
    assert (peak.log_density(far, 4) > exact.logpdf(far[used].T)).all()


@given(generators)
def test_the_terms_add_up_to_the_integrand(rng):
    channels = (Whole(), *(random_peak(rng) for _ in range(3)))
    split, x = (
        Split(channels, rng.dirichlet(np.ones(4)), (0, 1, 2, 3)),
        rng.uniform(0.2, 0.8, (4, 20)),
    )
    total = np.zeros(20)
    for index, channel in enumerate(channels):
        y, log_jacobian = channel.locate(x, DOMAIN)
        total += split.place(index, y, DOMAIN, NOTHING)[1] / np.exp(log_jacobian)
    np.testing.assert_allclose(total, 1, rtol=1e-5)


def test_a_fitted_bend_goes_on_far_beyond_its_points():
    """Along a chain of bent axes, those are skewed and have mass ten standard deviations out."""
    rng, order = np.random.default_rng(1), (0, 1)
    first = rng.uniform(-1, 1, 4000)
    cloud = Cloud(np.array([first, first**2 + rng.normal(0, 0.01, 4000)]), np.ones(4000))
    frame = Frame(Domain(((-10, 10), (-100, 100))), order, order, unfolded=0)
    peak = peak_of(cloud, frame)
    assert abs(peak.distances(np.array([[6.0], [36.0]]))[0][1, 0]) < 20
