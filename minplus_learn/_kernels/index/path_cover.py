"""Ordering nodes by a greedy cover of all shortest paths (Abraham et al., 2012)."""

import numpy as np

from ..compiling.jit import kernel

_NONE = -1


@kernel
def cover_paths(
    parents: np.ndarray,
    nearest_last: np.ndarray,
    paths: np.ndarray,
    links: np.ndarray,
    sums: np.ndarray,
    stack: np.ndarray,
    order: np.ndarray,
) -> None:
    """Pick, again and again, the node that covers most paths for each leg that it adds.

    Parameters
    ----------
    parents : ndarray of shape (n_trees, n)
        Shortest-path trees, with a negative number for no parent.
    nearest_last : ndarray of shape (n_trees, n)
        Each tree's nodes, children before their parents.
    paths : ndarray of shape (n_trees, n)
        1 where a tree reaches a node, and else 0. It becomes the uncovered paths from the
        tree's root through the node.
    links : ndarray of shape (n_trees, n, 2)
        All -1. Scratch for each node's first child and next sibling.
    sums : ndarray of shape (2, n)
        Zeros. Scratch for the paths through each node, and the trees that have any.
    stack : ndarray of shape (n,)
        Scratch.
    order : ndarray of shape (n,)
        Receives the nodes, most important first.
    """
    n_trees, n = parents.shape
    through, trees = sums[0], sums[1]
    for tree in range(n_trees):
        for i in range(n):
            v = nearest_last[tree, i]
            parent = parents[tree, v]
            through[v] += paths[tree, v]
            trees[v] += paths[tree, v] > 0
            if parent >= 0:
                paths[tree, parent] += paths[tree, v]
                links[tree, v, 1], links[tree, parent, 0] = links[tree, parent, 0], v

    for position in range(n):
        best, most = 0, -1.0
        for v in range(n):
            if trees[v] >= 0 and through[v] / (1 + trees[v]) > most:
                best, most = v, through[v] / (1 + trees[v])
        order[position] = best
        for tree in range(n_trees):
            covered = paths[tree, best]
            if covered == 0:
                continue
            v = parents[tree, best]
            while v >= 0:  # up a tree, whose root has a negative parent
                paths[tree, v] -= covered
                through[v] -= covered
                v = parents[tree, v]
            stack[0], height = best, 1
            while height:  # down a tree, so each node is stacked once
                height -= 1
                v = stack[height]
                through[v] -= paths[tree, v]
                trees[v] -= 1
                paths[tree, v] = 0
                child = links[tree, v, 0]
                while child != _NONE:  # each child was linked into this list once
                    if paths[tree, child]:
                        stack[height] = child
                        height += 1
                    child = links[tree, child, 1]
        trees[best] = -1
