"""The best path through one utterance's graph of HMM states."""

from __future__ import annotations

import numpy as np

from speechsift.core.compiled import compiled

_DEAD = np.float32(-1e30)


@compiled
def best_path(
    scores: np.ndarray,
    columns: np.ndarray,
    first_arc: np.ndarray,
    targets: np.ndarray,
    arc_scores: np.ndarray,
    beam: float,
    path: np.ndarray,
) -> float:
    """Fill `path` with the arc that leaves each frame; return its score, or -inf if none ends.

    Node 0 is the start and the last node the end. Each other node `n` emits
    `scores[t, columns[n]]`. Nodes are numbered so that the live ones lie close together, and
    only that window is visited and remembered: memory grows with frames × window.
    """
    frames, end = len(scores), len(columns) - 1
    current = np.full(end + 1, _DEAD)
    following = np.full(end + 1, _DEAD)
    best_arc = np.zeros(end + 1, np.int32)
    history = np.empty(64 * frames + end + 1, np.int32)
    row_start = np.empty(frames + 1, np.int64)
    used, low, high = 0, 0, 0
    current[0] = 0
    top, total = np.float32(0), 0.0
    for t in range(frames + 1):
        next_low, next_high = end, -1
        for node in range(low, high + 1):
            score = current[node] - top  # keeps float32 exact enough on long utterances
            current[node] = _DEAD
            if score < -beam:
                continue
            for arc in range(first_arc[node], first_arc[node + 1]):
                target = targets[arc]
                reached = score + arc_scores[arc]
                if reached > following[target]:
                    following[target], best_arc[target] = reached, arc
                next_low, next_high = min(next_low, target), max(next_high, target)
        total += float(top)
        if t == frames:
            break
        following[end] = _DEAD
        low, high = next_low, min(next_high, end - 1)
        if low > high:
            return -np.inf
        if used + high - low >= len(history):
            history = np.concatenate((history, history))
        row_start[t] = used - low
        top = _DEAD
        for node in range(low, high + 1):
            history[used] = best_arc[node]
            used += 1
            current[node] = following[node] + scores[t, columns[node]]
            following[node] = _DEAD
            top = max(top, current[node])
        if not top > _DEAD / 2:
            return -np.inf
    if following[end] == _DEAD:
        return -np.inf
    arc, node = best_arc[end], end
    for t in range(frames - 1, -1, -1):
        path[t] = arc
        while first_arc[node] > arc:
            node -= 1
        while first_arc[node + 1] <= arc:
            node += 1
        arc = history[row_start[t] + node]
    return total + following[end]
