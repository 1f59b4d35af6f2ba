"""Finding a problem file and telling its format."""

import gzip
import io
import re
from pathlib import Path

import numpy as np
from scipy import sparse

from sedumipy.conversion.loaded import LoadedProblem


def getproblem(name):
    """Read a sparse SDPA, MPS or MATLAB file, gzipped or not."""
    data = Path(name).read_bytes()
    if data[:2] == b"\x1f\x8b":
        data = gzip.decompress(data)
    if data.startswith(b"MATLAB"):
        return _mat(data)
    return (_mps if ".mps" in str(name) else _sdpa)(data.decode("latin-1").splitlines())


def _mat(data):
    from scipy.io import loadmat

    found = loadmat(io.BytesIO(data))
    b, c = (found[k] for k in "bc")
    b, c = ((v.astype(float).toarray() if sparse.issparse(v) else v).ravel() * 1.0 for v in (b, c))
    A = found.get("At", found.get("A"))
    At = sparse.csc_array(A.astype(float))
    At = At if At.shape == (c.size, b.size) else At.T.tocsc()
    K = {k: found["K"][k][0, 0].ravel().astype(int).tolist() for k in found["K"].dtype.names}
    K = {k: sum(v) if k in "fl" else [n for n in v if n] for k, v in K.items()}
    return LoadedProblem(At, b, c, K, "mat")


def _sdpa(lines):
    text = " ".join(line for line in lines if line[:1] not in '"*')
    v = np.array(re.sub("[,{}()]", " ", text).split(), float)
    m, count = int(v[0]), int(v[1])
    sizes, b = v[2 : 2 + count].astype(int), v[2 + count : 2 + count + m].copy()
    entries = v[2 + count + m :].reshape(-1, 5)
    (k, block, i, j), value = entries[:, :4].T.astype(int) - 1, entries[:, 4]
    psd = sizes > 1
    flat, square = np.where(psd, 0, abs(sizes)), np.where(psd, sizes**2, 0)
    start = np.where(psd, flat.sum() + square.cumsum() - square, flat.cumsum() - flat)[block]
    n, off = np.where(psd, sizes, 0)[block], i != j
    rows = np.r_[start + i + n * j, (start + j + n * i)[off]]
    k, value = np.r_[k, k[off]], np.r_[value, value[off]]
    c = np.zeros(flat.sum() + square.sum())
    c[rows[k < 0]] = -value[k < 0]
    keep = (k >= 0) & (value != 0)
    At = sparse.csc_array((value[keep], (rows[keep], k[keep])), shape=(c.size, m))
    return LoadedProblem(At, b, c, {"l": int(flat.sum()), "s": sizes[psd].tolist()}, "sdpa", -1.0)


def _mps(lines):
    rows, kinds, columns, entries, rhs, ranges, low, high = {}, [], {}, [], {}, {}, {}, {}
    for line in lines:
        if line[:1] != " ":
            section = section if line[:1] in "*" else line.split()[0]
            continue
        f = [line[a:b].strip() for a, b in ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))]
        pairs = [(f[k], float(f[k + 1])) for k in (2, 4) if f[k + 1]]
        if section == "ROWS":
            rows[f[1]] = len(rows)
            kinds.append(f[0])
        elif section == "COLUMNS":
            entries += [(rows[r], columns.setdefault(f[1], len(columns)), v) for r, v in pairs]
        elif section in ("RHS", "RANGES"):
            (rhs if section == "RHS" else ranges).update((rows[r], v) for r, v in pairs)
        elif section == "BOUNDS":
            j = columns[f[2]]
            if f[0] in ("LO", "FX", "FR", "MI"):
                low[j] = pairs[0][1] if f[0] in ("LO", "FX") else -np.inf
            if f[0] in ("UP", "FX"):
                high[j] = pairs[0][1]

    def full(values, size, default):
        return np.array([values.get(k, default) for k in range(size)])

    i, j, v = zip(*entries, strict=True)
    A, kind = sparse.csr_array((v, (i, j)), shape=(len(rows), len(columns))), np.array(kinds)
    r, g = full(rhs, len(rows), 0.0), full(ranges, len(rows), np.nan)
    width = np.where(np.isnan(g), np.where(kind == "E", 0, np.inf), abs(g))
    down = (kind == "L") | ((kind == "E") & (g < 0))
    keep, first = np.flatnonzero(kind != "N"), kinds.index("N")
    low = np.r_[full(low, len(columns), 0.0), np.where(down, r - width, r)[keep]]
    high = np.r_[full(high, len(columns), np.inf), np.where(down, r, r + width)[keep]]
    cost = np.r_[A[[first]].toarray().ravel(), np.zeros(keep.size)]
    A = sparse.hstack([A[keep], -sparse.eye_array(keep.size)], format="csc")
    free, flip = np.isinf(low) & np.isinf(high), np.isinf(low) & ~np.isinf(high)
    shift = np.where(free, 0, np.where(flip, high, low))
    order = np.r_[np.flatnonzero(free), np.flatnonzero(~free & (low != high))]
    sign, span = np.where(flip, -1.0, 1.0)[order], (high - low)[order]
    boxed = np.flatnonzero(np.isfinite(span))
    caps = sparse.eye_array(order.size, format="csr")[boxed]
    full_A = sparse.block_array([[A[:, order] * sign, None], [caps, sparse.eye_array(boxed.size)]])
    c = np.r_[cost[order] * sign, np.zeros(boxed.size)]
    K = {"f": int(free.sum()), "l": c.size - int(free.sum())}
    b = np.r_[-(A @ shift), span[boxed]]
    return LoadedProblem(sparse.csc_array(full_A.T), b, c, K, "mps", 1.0, cost @ shift - r[first])
