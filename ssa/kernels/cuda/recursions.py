# mypy: disable-error-code="no-untyped-def"
"""Forward-backward and Viterbi: one launch for a batch, one program for an utterance, the frame loop inside.

Each node gathers from its own arcs, so no two threads write one place. Values are float64, since
they grow with the utterance; exp and log see only differences, and run in float32.
"""

import triton
import triton.language as tl


@triton.jit
def _gather(values, firsts, others, weights, node, live, VITERBI: tl.constexpr, NODES: tl.constexpr):
    """Over each node's arcs: the logsumexp or maximum of values[other] + weight, and which `other` is best."""
    first = tl.load(firsts + node, live, 0)
    degree = tl.load(firsts + node + 1, live, 0) - first
    top = tl.full((NODES,), -float("inf"), tl.float64)
    total = tl.zeros((NODES,), tl.float32)
    best = tl.zeros((NODES,), tl.int32)
    for k in range(tl.max(degree, 0)):
        other = tl.load(others + first + k, k < degree, 0)
        value = tl.load(values + other, k < degree, -float("inf")) + tl.load(weights + first + k, k < degree, 0.0)
        better = value > top
        if VITERBI:
            best = tl.where(better, other, best)
        else:
            gap = tl.minimum(value, top) - tl.maximum(tl.maximum(value, top), -1e300)
            ratio = tl.exp(gap.to(tl.float32))
            total = tl.where(better, total * ratio + 1.0, total + ratio)
        top = tl.where(better, value, top)
    if not VITERBI:
        top += tl.log(tl.maximum(total, 1.0))
    return top, best


@triton.jit(do_not_specialize=["emit_step"])
def recursion(
    emit, emit_at, emit_step, spans, start, final, stay,
    in_firsts, in_sources, in_weights, out_firsts, out_targets, out_weights,
    alpha, ahead, choices, occupancy, stays, totals,
    VITERBI: tl.constexpr, NODES: tl.constexpr,
):  # fmt: skip
    """Node n scores frame t at emit[emit_at[n] + t * emit_step]. Arcs name nodes by their number in the utterance.

    Forward-backward fills `occupancy` and `stays` for each frame and node. Viterbi keeps only two rows of alpha, in
    `ahead`, and writes for each frame: its node in `occupancy`, and `stays`.
    """
    span = spans + 5 * tl.program_id(0)
    base = tl.load(span)
    nodes = tl.load(span + 1)
    frames = tl.load(span + 2)
    cell = tl.load(span + 3)
    lane = tl.arange(0, NODES)
    for t in range(frames):
        row = ahead + 2 * base + (t % 2) * nodes if VITERBI else alpha + cell + t * nodes
        before = ahead + 2 * base + (1 - t % 2) * nodes if VITERBI else row - nodes
        for block in range(0, nodes, NODES):
            n = block + lane
            live = n < nodes
            if t == 0:
                value = tl.load(start + base + n, live, 0.0)
            else:
                value, best = _gather(before, in_firsts, in_sources, in_weights, base + n, live, VITERBI, NODES)
                if VITERBI:
                    tl.store(choices + cell + t * nodes + n, best.to(tl.int32), live)
            value += tl.load(emit + tl.load(emit_at + base + n, live, 0) + tl.cast(t, tl.int64) * emit_step, live, 0.0)
            tl.store(row + n, value, live)
        tl.debug_barrier()  # the next frame reads what other threads wrote for this one

    last = ahead + 2 * base + (1 - frames % 2) * nodes if VITERBI else alpha + cell + (frames - 1) * nodes
    tops = tl.full((NODES,), -float("inf"), tl.float64)
    winners = tl.zeros((NODES,), tl.int64)
    for block in range(0, nodes, NODES):
        n = block + lane
        live = n < nodes * tl.minimum(frames, 1)  # Triton 3.9's interpreter cannot `&` a scalar into a mask
        ending = tl.load(last + n, live, -float("inf")) + tl.load(final + base + n, live, 0.0)
        winners = tl.where(ending > tops, n, winners)
        tops = tl.maximum(tops, ending)
    total = tl.max(tops, 0)
    if total > -float("inf"):
        if VITERBI:
            node = tl.max(tl.where(tops == total, winners, 0), 0)
            following = node * 0 - 1
            for back in range(frames):
                time = frames - 1 - back
                tl.store(occupancy + tl.load(span + 4) + time, node)
                tl.store(stays + tl.load(span + 4) + time, (node == following).to(tl.float32))
                following = node
                node = tl.load(choices + cell + time * nodes + node, time > 0, 0).to(tl.int64)
        else:
            parts = tl.zeros((NODES,), tl.float32)
            for block in range(0, nodes, NODES):
                n = block + lane
                ending = tl.load(last + n, n < nodes, -float("inf")) + tl.load(final + base + n, n < nodes, 0.0)
                parts += tl.exp((ending - total).to(tl.float32))
            total += tl.log(tl.sum(parts, 0))
            for back in range(frames):
                now = frames - 1 - back
                # Two rows of emit + beta take turns: one is read while the other is written.
                later = ahead + 2 * base + (back % 2) * nodes
                for block in range(0, nodes, NODES):
                    n = block + lane
                    live = n < nodes
                    here = tl.load(alpha + cell + now * nodes + n, live, 0.0) - total
                    if back == 0:
                        beta = tl.load(final + base + n, live, 0.0)
                    else:
                        beta, _ = _gather(later, out_firsts, out_targets, out_weights, base + n, live, False, NODES)
                        looping = here + tl.load(stay + base + n, live, 0.0) + tl.load(later + n, live, -float("inf"))
                        tl.store(stays + cell + now * nodes + n, tl.exp(looping.to(tl.float32)), live)
                    tl.store(
                        occupancy + cell + now * nodes + n, tl.exp(tl.minimum(here + beta, 0.0).to(tl.float32)), live
                    )
                    beta += tl.load(emit + tl.load(emit_at + base + n, live, 0) + now * emit_step, live, 0.0)
                    tl.store(ahead + 2 * base + (1 - back % 2) * nodes + n, beta, live)
                tl.debug_barrier()
    tl.store(totals + tl.program_id(0), total)
