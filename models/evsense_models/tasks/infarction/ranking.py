"""Put features in the order in which a cascade should compute them."""

from collections.abc import Callable, Sequence

import numpy as np

from ...signals import Floats
from .forest import Flags

_TOKENS = 6
# Run to convergence, the topics drift from "separates the classes" to the shape of a distribution,
# and every useful feature saturates at a probability of 1.
_EM_STEPS = 3
# Each step of a path weighs this share of the largest weight for which the sum still converges.
_PATH_DECAY = 0.9
# Costs differ by a factor of 10,000 and relevance by less than 10, so cost enters by its 4th root.
_COST_EXPONENT = 0.25
_TINY = 1e-12


def latent_relevance(features: Floats, labels: Flags) -> Floats:
    """Each column's score by infinite latent feature selection (Roffo et al. 2017).

    A value becomes a token by how much nearer it lies to its own class's mean than to the
    other's. A two-topic PLSA over each feature's tokens gives its probability of being relevant,
    and the score sums all paths from a feature in the graph of joint probabilities.
    """
    sides = features[~labels], features[labels]
    counts = np.zeros((features.shape[1], _TOKENS))
    for own, other in (sides, sides[::-1]):
        near, far = ((own - side.mean(axis=0)) ** 2 + _TINY for side in (own, other))
        tokens = np.minimum((_TOKENS * far / (near + far)).astype(np.int64), _TOKENS - 1)
        counts += (tokens[..., None] == np.arange(_TOKENS)).mean(axis=0)  # classes weigh the same

    # Priors that rise and fall with the token make the first topic "relevant".
    rising = np.arange(1, _TOKENS + 1) / (_TOKENS * (_TOKENS + 1) / 2)
    token_given_topic = np.array([rising, rising[::-1]])
    topic_given_feature = np.full((len(counts), 2), 0.5)
    for _ in range(_EM_STEPS):
        joint = topic_given_feature[:, :, None] * token_given_topic + _TINY
        explained = counts[:, None] * joint / joint.sum(axis=1, keepdims=True)
        topic_given_feature = _normalised(explained.sum(axis=2))
        token_given_topic = _normalised(explained.sum(axis=0))

    # A constant lies as near to one class as to the other, which would pass for middling.
    relevant = np.where(np.ptp(features, axis=0) > 0, topic_given_feature[:, 0], _TINY)
    graph = np.outer(relevant, relevant)
    decay = _PATH_DECAY / (relevant @ relevant)  # the graph's one eigenvalue above 0
    identity = np.eye(len(graph))
    return np.asarray((np.linalg.inv(identity - decay * graph) - identity).sum(axis=1))


def rank_by_relevance(features: Floats, labels: Flags) -> list[int]:
    """The published order: the most relevant first, whatever it costs."""
    return [int(i) for i in np.argsort(-latent_relevance(features, labels), kind="stable")]


def rank_by_value(
    features: Floats, labels: Flags, cost: Callable[[Sequence[int]], float]
) -> list[int]:
    """Order features by their relevance and their cost together.

    Each step takes the feature with the highest ``relevance * (1 - r**2) / added**0.25``. Here
    ``r`` is its strongest correlation with a feature already taken, and ``added`` is the number
    of operations that it adds to theirs.
    """
    relevance = latent_relevance(features, labels)
    relevance -= relevance.min()
    standard = (features - features.mean(axis=0)) / (features.std(axis=0) + _TINY)
    shared = (standard.T @ standard / len(standard)) ** 2
    order: list[int] = []
    left = list(range(features.shape[1]))
    while left:
        added = np.array([cost([*order, feature]) for feature in left]) - cost(order)
        new = 1 - shared[np.ix_(left, order)].max(axis=1, initial=0)
        order.append(left.pop(int(np.argmax(relevance[left] * new / added**_COST_EXPONENT))))
    return order


def _normalised(rows: Floats) -> Floats:
    return np.asarray(rows / rows.sum(axis=1, keepdims=True))
