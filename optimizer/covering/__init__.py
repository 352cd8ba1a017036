"""The static location models from which the others are built."""

from optimizer.covering.double_standard import double_standard
from optimizer.covering.layout import Layout
from optimizer.covering.maximal import expected_cover, expected_posts, maximal_cover
from optimizer.covering.median import p_median
from optimizer.covering.set_cover import set_cover

__all__ = ["Layout", "double_standard", "expected_cover", "expected_posts", "maximal_cover", "p_median", "set_cover"]
