"""Complex problems, by the guide's rule and by SeDuMi 1.3's, checked in complex arithmetic."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sedumipy import cellK, eigK, feascpx, feasreal, mat, sedumi, vec
from sedumipy.cones.layout import Layout
from sedumipy.matlab.arguments import parse_arguments
from sedumipy.matlab.real_form import real_form

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

H = np.array([[2, 1 + 1j], [1 - 1j, 2]])


@st.composite
def cones(draw):
    """Any mix of cones, with or without lists of what is complex."""
    K = {
        "f": draw(st.integers(0, 2)),
        "l": draw(st.integers(0, 3)),
        "q": draw(st.lists(st.integers(1, 4), max_size=2)),
        "r": draw(st.lists(st.integers(2, 4), max_size=2)),
        "s": [*draw(st.lists(st.integers(1, 3), max_size=2)), 3],
    }
    if draw(st.booleans()):
        ahead = K["f"] + K["l"] + sum(K["q"]) + sum(K["r"])
        K["xcomplex"] = [k + 1 for k in range(ahead) if draw(st.booleans())]
        K["scomplex"] = [k + 1 for k in range(len(K["s"])) if draw(st.booleans())]
    return K


def least_eigenvalue_and_rest(u, K):
    """Return λmin(u), the parts of u that are free, and the parts that x must not have."""
    cells, listed = cellK(u, K), cellK(np.isin(np.arange(len(u)) + 1, K.get("xcomplex", [])), K)
    by_data = "xcomplex" not in K
    least, free, absent = [*cells.l.real], [*cells.f.real], []
    for name, heads in ("f", None), ("l", None), ("q", 1), ("r", 2):
        pairs = (
            zip(cells[name], listed[name], strict=True) if heads else [(cells[name], listed[name])]
        )
        for cone, flags in pairs:
            in_norm = np.arange(len(cone)) >= (heads or len(cone))
            is_complex = (flags == 1) | (in_norm & by_data)
            free += [*cone.imag[is_complex & ~in_norm]]
            absent += [*cone.imag[~is_complex]]
            norm, head = np.linalg.norm(np.where(is_complex, cone, cone.real)[in_norm]), cone.real
            if name == "q":
                least.append((head[0] - norm) / np.sqrt(2))
            if name == "r":
                least.append((sum(head[:2]) - np.hypot(head[0] - head[1], np.sqrt(2) * norm)) / 2)
    for k, block in enumerate(cells.s, 1):
        if not (by_data or k in K["scomplex"]):
            absent += [*block.imag.ravel()]
            block = block.real
        least.append(np.linalg.eigvalsh(block + block.conj().T)[0] / 2)
    return min(least), free, absent


def dimacs_measures(At, b, c, K, x, y):
    residual = At.conj().T @ x - b
    is_complex = np.isin(np.arange(len(b)) + 1, K["ycomplex"])
    assert not y.imag[~is_complex].any()
    z = c - At @ y
    least_x, _, absent = least_eigenvalue_and_rest(x, K)
    least_z, free, _ = least_eigenvalue_and_rest(z, K)
    assert not any(absent)
    cx, by = np.vdot(c, x).real, np.vdot(b, y).real
    primal, dual, both = 1 + abs(b).max(), 1 + abs(c).max(), 1 + abs(cx) + abs(by)
    return [
        np.linalg.norm(np.where(is_complex, residual, residual.real)) / primal,
        max(0, -least_x) / primal,
        np.linalg.norm(free) / dual,
        max(0, -least_z) / dual,
        abs(cx - by) / both,
        abs(np.vdot(x, z).real) / both,
    ]


@given(cones(), st.integers(0, 99), st.sampled_from([1, 150]))
def test_info_measures_the_users_own_complex_problem(K, seed, maxiter):
    At, b, c, K = feascpx(3, K, density=1, seed=seed)
    x, y, info = sedumi(At, b, c, K, fid=0, maxiter=maxiter)
    assert_allclose(info.err, dimacs_measures(At, b, c, K, x, y), rtol=1e-6, atol=1e-12)
    assert maxiter == 1 or (info.numerr, info.pinf, info.dinf) == (0, 0, 0)
    assert all(np.array_equal(X, X.conj().T) for X in cellK(x, K).s)
    z = c - At @ y
    assert eigK(z, K).min() == pytest.approx(least_eigenvalue_and_rest(z, K)[0], abs=1e-10)


def test_info_measures_the_users_own_unsymmetric_c():
    At, b, c, K = feasreal(3, {"f": 1, "s": [3]}, density=1)
    c[1:] += vec([[0, 1000, 0], [-1000, 0, 0], [0, 0, 0]])
    x, y, info = sedumi(At, b, c, K, fid=0, maxiter=1, presolve=0)
    assert_allclose(info.err, dimacs_measures(At, b, c, {**K, "ycomplex": []}, x, y), atol=1e-12)


def test_a_is_the_conjugate_transpose_of_at():
    At, b, c, K = feascpx()
    assert np.array_equal(sedumi(At, b, c, K, fid=0)[0], sedumi(At.conj().T, b, c, K, fid=0)[0])
    x, _, _ = sedumi([1j], 2, 0, {"f": 1, "xcomplex": 1, "ycomplex": 1}, fid=0)
    assert_allclose(1j * x, [2], atol=1e-8)


def test_hermitian_blocks_are_a_cone_of_their_own():
    K = {"s": [2, 0, 3, 4], "scomplex": [1, 2, 4]}
    problem = real_form(parse_arguments(*feascpx(2, K))).problem
    assert problem.layout == Layout(psd=(3,), hermitian=(2, 4))


def test_an_imaginary_b_binds_without_ycomplex():
    x, y, _ = sedumi([0, 1], 3 + 4j, [1, 0], {"q": 2}, fid=0)
    assert_allclose(x, [5, 3 + 4j], atol=1e-7)
    assert_allclose(y, [0.6 + 0.8j], atol=1e-7)


@pytest.mark.parametrize("cone", [{"l": 1}, {"q": 1}])
def test_a_listed_nonnegative_entry_or_head_has_a_free_imaginary_part(cone):
    K = {**cone, "xcomplex": 1}
    assert_allclose(sedumi(1, 2 - 3j, 1, K, fid=0)[0], [2 - 3j], atol=1e-8)
    assert sedumi(1, -2 - 3j, 1, K, fid=0)[2].pinf == 1
    assert sedumi(1, 2, 1 + 1j, K, fid=0)[2].dinf == 1


def test_a_complex_certificate():
    At, b, K = np.array([[1, 0], [0, 1], [0, 0]]), [1, 2j], {"q": 3}
    x, y, info = sedumi(At, b, 0, K, fid=0)
    assert info.pinf == 1 and not x.any()
    assert np.vdot(b, y).real == pytest.approx(1)
    assert eigK(-At @ y, K).min() > -1e-9


def test_a_block_that_is_not_listed_stays_real_with_a_warning():
    assert_allclose(sedumi(vec(np.eye(2)), 1, H, {"s": 2}, fid=0)[1], 2 - np.sqrt(2), atol=1e-8)
    with pytest.warns(UserWarning, match=r"imaginary data in c has no effect.*x\[1\]"):
        x, y, _ = sedumi(vec(np.eye(2)), 1, H, {"s": 2, "scomplex": []}, fid=0)
    assert_allclose(y, 1, atol=1e-8)
    assert mat(x).dtype == np.float64


def test_imaginary_data_in_at_counts_only_in_a_complex_constraint():
    A, K = [1 + 1j, 1 - 1j], {"l": 2, "xcomplex": []}
    with pytest.warns(UserWarning, match="imaginary data in At has no effect"):
        assert_allclose(sedumi(A, 2, [1, 2], K, fid=0)[0], [2, 0], atol=1e-8)
    assert_allclose(sedumi(A, 2, [1, 2], {**K, "ycomplex": 1}, fid=0)[0], [1, 1], atol=1e-8)


def test_a_rounding_error_in_im_b_gets_a_warning():
    with pytest.warns(UserWarning, match=r"b\[0\] has the imaginary part 1.0e-17"):
        _, y, _ = sedumi(vec(np.eye(2)), 1 + 1e-17j, H, {"s": 2}, fid=0)
    assert_allclose(y.real, 2 - np.sqrt(2), atol=1e-8)
