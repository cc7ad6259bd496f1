"""Random draws by whole contract (Art. 21.4.2, 21.8.2), as pure functions."""

from collections import Counter
from collections.abc import Mapping, Sequence
from random import Random
from typing import TypeVar

Key = TypeVar("Key", str, tuple[str, str])


def in_order(contracts: Mapping[Key, int]) -> list[Key]:
    """Returns each holder once for each of its contracts."""
    return [key for key in sorted(contracts) for _ in range(contracts[key])]


def draw(random: Random, contracts: Mapping[str, int], wanted: int) -> list[str]:
    """Draws contracts without replacement, each as likely as any other; returns their holders."""
    return random.sample(in_order(contracts), wanted)


def pair(sellers: Sequence[Key], buyers: Sequence[str]) -> list[tuple[Key, str, int]]:
    """Matches the two lists place by place; returns (seller, buyer, contracts) in id order."""
    pairs = Counter(zip(sellers, buyers, strict=True))
    return [(seller, buyer, contracts) for (seller, buyer), contracts in sorted(pairs.items())]
