"""Every way to pass a problem to sedumi, and what bad input is told."""

import copy
import io
from collections import namedtuple
from dataclasses import dataclass
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from paths import ROOT
from scipy import sparse
from scipy.io import loadmat, savemat

from sedumipy import eigK, eyeK, feasreal, getproblem, mat, sedumi, vec

pytestmark = pytest.mark.filterwarnings("error")

A = np.array([[10, -7, -1, 0], [2, 1, 0, 2]])
b, c = np.array([5, 6]), np.array([1, -1, 0, 0])
X, Y = np.array([47 / 24, 25 / 12, 0, 0]), np.array([0.125, -0.125])


def solve(*arguments, **keywords):
    return sedumi(*arguments, fid=0, **keywords)


def through_a_file(value, **options):
    file = io.BytesIO()
    savemat(file, {"value": value})
    return loadmat(file, **options)["value"]


def big_endian_sparse(data):
    matrix = sparse.csc_matrix(data, dtype=float)
    for name in "data", "indices", "indptr":
        array = getattr(matrix, name)
        setattr(matrix, name, array.astype(array.dtype.newbyteorder(">")))
    return matrix


def untidy_sparse(data):
    """Each entry in two halves, in descending order, with the zeros stored."""
    data = np.atleast_2d(data)
    m, n = data.shape
    halves = np.hstack([data[:, ::-1], data[:, ::-1]]) / 2
    columns = np.tile(np.arange(n)[::-1], 2 * m)
    return sparse.csr_array((halves.ravel(), columns, 2 * n * np.arange(m + 1)), shape=(m, n))


def read_only(data):
    array = np.array(data, float)
    array.flags.writeable = False
    return array


FORMS = {
    "list": lambda data: data.tolist(),
    "read-only": read_only,
    "fortran": np.asfortranarray,
    "strided": lambda data: data.astype(float).repeat(2, axis=-1)[..., ::2],
    "fractions": lambda data: data.astype(object) * Fraction(1),
    "np.matrix": lambda data: sparse.csr_matrix(data).todense(),
    "1-D sparse": sparse.coo_array,
    "big-endian sparse": big_endian_sparse,
    "untidy sparse": untidy_sparse,
    "loadmat": through_a_file,
    **{
        dtype: lambda data, dtype=dtype: data.astype(dtype)
        for dtype in ("int8", "float16", "float32", "longdouble", "complex64", ">f8", ">i2")
    },
    **{
        name: lambda data, name=name: getattr(sparse, name)(np.atleast_2d(data))
        for layout in ("csr", "csc", "coo", "lil", "dok", "dia", "bsr")
        for name in (f"{layout}_array", f"{layout}_matrix")
    },
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("matrix", [A, A.T], ids=["A", "At"])
def test_every_form_of_data_gives_the_same_answer(form, matrix):
    x, y, _ = solve(*map(FORMS[form], (matrix, b, c)))
    assert x.dtype == y.dtype == np.float64
    assert_allclose(x.ravel(), X, atol=1e-9)
    assert_allclose(y.ravel(), Y, atol=1e-9)


def test_inputs_are_not_modified():
    matrix = untidy_sparse([[1, 2, 0, 1]])
    cost, K, pars = np.array([1.0, 1, 0, 2]), {"s": [0, 2]}, {"fid": 0}
    before = copy.deepcopy((matrix.data, matrix.indices, cost, K, pars))
    sedumi(matrix, 1, cost, K, pars, eps=1e-6)
    np.testing.assert_equal((matrix.data, matrix.indices, cost, K, pars), before)


def test_repeated_small_integers_do_not_overflow():
    matrix = sparse.coo_array((np.uint8([200, 200, 1]), ([0, 0, 0], [0, 0, 1])), shape=(1, 2))
    assert_allclose(solve(matrix, 400, [0, 1])[0], [1, 0], atol=1e-9)


@pytest.mark.parametrize(
    ("b", "c", "columns"),
    [
        (b, c, False),
        (b[:, None], c, False),
        (b, c[:, None], True),
        (b, c[None, :], True),
        (b, sparse.csc_array(c[:, None]), True),
        (b[:, None], None, True),
        (b[None, :], 0, True),
        (b, [[0]], False),
        (b, np.zeros((0, 0)), False),
    ],
)
def test_x_and_y_are_columns_if_c_or_else_b_is_2d(b, c, columns):
    x, y, _ = solve(A, b, c)
    assert (x.shape, y.shape) == (((4, 1), (2, 1)) if columns else ((4,), (2,)))


@pytest.mark.parametrize("matrix", [A, A.T], ids=["A", "At"])
@pytest.mark.parametrize("rest", [(), ({"l": 4},), ({"l": 4}, {"eps": 1e-8})])
def test_short_forms_are_feasibility_problems(matrix, rest):
    K, pars = (*rest, None, None)[:2]
    assert np.array_equal(solve(matrix, b, *rest)[0], solve(A, b, 0 * c, K, pars)[0])
    assert np.array_equal(solve(matrix, c, *rest)[1], solve(A, 0 * b, c, K, pars)[1])


def test_k_tells_a_lone_b_from_c_when_there_are_more_constraints_than_variables():
    x, _, _ = solve(A.T, A.T @ [1, -2], {"f": 2})
    assert_allclose(x, [1, -2])


def test_pars_follows_k_in_a_short_form():
    for info in solve(A, b, {"l": 4}, {"maxiter": 0})[2], solve(A, b, K={"l": 4}, maxiter=0)[2]:
        assert info.iter == 0


@pytest.mark.parametrize("zero", [0, 0.0, None, [], np.zeros((0, 0)), np.uint8([[0]])])
def test_zero_none_and_empty_mean_zeros(zero):
    assert np.array_equal(solve(A, b, zero)[0], solve(A, b, 0 * c)[0])
    assert np.array_equal(solve(A, zero, c)[1], solve(A, 0 * b, c)[1])
    assert solve(A, zero, zero)[0].size == 4


def test_a_square_matrix_is_at_with_a_warning_at_the_callers_line():
    with pytest.warns(UserWarning, match="2 x 2 matrix is square.*taken as At") as caught:
        x, _, _ = solve([[1, 2], [0, 1]], [1, 3], [1, 1])
    assert caught[0].filename == __file__
    assert_allclose(x, [1, 1])
    assert_allclose(solve([[1, 2], [2, 1]], [3, 3], [1, 1])[0], [1, 1])


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_c_may_be_the_matrix_of_the_only_block(form):
    x, y, _ = solve(vec(np.eye(2)), 1, form([[2, 2], [0, 2]]), {"s": 2})
    assert_allclose(y, [1], atol=1e-8)
    assert_allclose(mat(x), [[0.5, -0.5], [-0.5, 0.5]], atol=1e-8)
    assert np.array_equal(mat(x), mat(x).T)


@dataclass(slots=True)
class Slotted:
    l: int
    s: list


class Declared:
    l, s = 1, (2,)

    def describe(self):
        return "a method is not a field"


@pytest.mark.parametrize(
    "K",
    [
        SimpleNamespace(l=1, s=2),
        Slotted(1, [2]),
        Declared(),
        namedtuple("K", "l s")(1, 2),
        {"f": 0, "l": 1.0, "q": [], "r": np.zeros((0, 0)), "s": [0, 2.0, 0]},
        {"l": np.uint8([[1]]), "s": np.array([[2]], ">f8"), "q": None},
        {"l": 1, "s": 2, "rank": [2], "sos": {"type": ""}, "e": 0, "ep": [], "p": [[0]], "z": None},
        through_a_file({"l": 1, "s": [2], "q": []}),
        through_a_file({"l": 1, "s": [2], "q": []})[0, 0],
        through_a_file({"l": 1, "s": [2], "q": []}, squeeze_me=True),
        through_a_file({"l": 1, "s": [2], "q": []}, simplify_cells=True),
        through_a_file({"l": 1, "s": [2], "q": []}, struct_as_record=False),
        through_a_file({"l": 1, "s": np.array([0, 2], object)}),
    ],
)
def test_every_form_of_k(K):
    assert_allclose(solve([1, 1, 0, 0, 1], 1, [3, 2, 1, 1, 2], K)[1], [1], atol=1e-8)
    assert eigK(solve([1, 1, 0, 0, 1], 1, K)[0], K).min() > 0


def spoilt(data, place, value):
    data = data.astype(type(value))
    data[place] = value
    return data


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((spoilt(A, (1, 2), np.nan), b, c), r"At\[1, 2\] is NaN"),
        ((sparse.csc_array(spoilt(A, (1, 2), np.inf)), b, c), r"At\[1, 2\] is infinite"),
        ((A, spoilt(b, 1, -np.inf), c), r"b\[1\] is infinite"),
        ((A, b, spoilt(c, 3, complex(0, np.nan))), r"c\[3\] is NaN"),
        ((A, b, sparse.csc_array(spoilt(c, 3, np.nan)[:, None])), r"c\[3, 0\] is NaN"),
        (([1, 1], np.nan, [1, 1]), r"b\[0\] is NaN"),
        ((A, [1, 2, 3], c), "At is 2 x 4.*b has 3 entries and c has 4 entries"),
        ((A, 5, c), "At is 2 x 4.*b has 1 entr"),
        ((A, [1, 2, 3]), "At is 2 x 4.*b has 3 entries"),
        (([], b, c), "At is empty, but b has 2 entries"),
        ((A, b, c, {"l": 1, "s": 2}), r"c has 4 entries, but K has 5 entries \(l = 1, s = \[2\]\)"),
        ((A, b, c, {"l": 1, "Q": 3, "rank": 1}), "K has 1 entr.*ignored fields: 'Q', 'rank'"),
        ((A, b, 0, {"q": [3] * 20}), r"At is 2 x 4.*K has 60 entries.*\(20 in all\)"),
        ((A, b, c, {"s": 10**10}), f"K has {10**20} entries"),
        ((np.eye(2), b), "could be b or c"),
        ((A, np.eye(2), c), r"b must be a vector, but its shape is \(2, 2\)"),
        ((A, b, np.eye(2)), r"c must be a vector.*\(2, 2\)"),
        ((A, b, np.eye(2), {"l": 3, "s": 1}), r"c must be a vector.*\(2, 2\)"),
        ((np.ones((2, 2, 2)), b, c), r"At must have at most 2 dimensions.*\(2, 2, 2\)"),
        (([[1, 2], [3]], b, c), "At must be a rectangular array"),
        ((A, ["5", "6"], c), "b must hold numbers, but it holds text"),
        ((A, b, c, {"l": -4}), "K.l must not be negative, but it has -4"),
        ((A, b, c, {"q": [2, 1.5]}), "K.q must hold whole numbers, but it has 1.5"),
        ((A, b, c, {"s": np.nan}), "K.s must hold whole numbers, but it has nan"),
        ((A, b, c, {"s": "2"}), "K.s must hold whole numbers, but it has '2'"),
        ((A, b, c, {"q": [[2], [1, 1]]}), "K.q must be a number or a flat list"),
        ((A, b, c, {"l": [2, 2]}), r"K.l must be one number, but it is \[2, 2\]"),
        ((A, b, c, {"r": [3, 1]}), "K.r has a cone of size 1"),
        *(((A, b, c, {"l": 1, e: [3]}), f"K.{e} .* write K.exp") for e in ("e", "ep")),
        ((A, b, c, {"l": 1, "p": [3]}), "K.p .* write K.pow"),
        *(
            ((A, b, c, {"l": 3, "s": 1, name: [0, 1]}), f"K.{name} is 1-based.* has 0")
            for name in ("xcomplex", "scomplex", "ycomplex")
        ),
        ((A, b, c, {"l": 4, "ycomplex": [True, True]}), "not true and false"),
        ((A, b, c, {"l": 4, "ycomplex": 3}), "K.ycomplex lists constraint 3, but there are 2"),
        ((A, b, c, {"s": 2, "scomplex": 2}), "K.scomplex lists block 2, but K.s has 1"),
        ((A, b, c, {"s": 2, "xcomplex": 2}), "K.xcomplex lists entry 2.*K.scomplex"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        solve(*arguments)


def test_k_and_pars_must_be_structs():
    with pytest.raises(TypeError, match=r"K must be a dict.*not list"):
        solve(A, b, c, [4])
    with pytest.raises(TypeError, match=r"pars must be a dict.*not int"):
        solve(A, b, c, None, 0)


def test_a_damaged_sparse_matrix_is_refused():
    matrix = sparse.csr_array(A)
    matrix.indices[0] = 99
    with pytest.raises(ValueError, match="outside its shape"):
        solve(matrix, b, c)


def test_a_cone_too_large_for_memory_is_refused_with_the_amount():
    order = 10**7
    At = sparse.csc_array(([1.0], [0], [0, 1]), shape=(order**2, 1))
    with pytest.raises(MemoryError, match=rf"{order**2} variables.* needs [\d,.]+ GB"):
        solve(At, 1, At, {"s": order})


def test_a_whole_problem_may_stand_in_place_of_at_but_a_name_may_not():
    path = ROOT / "examples" / "pentagon.dat-s"
    with pytest.raises(TypeError, match=r"sedumi\(\*problem\)"):
        sedumi((A, b, c, {"l": 4}))
    x = sedumi(*(problem := getproblem(path)), {"fid": 0, "eps": 1e-3})[0]
    assert np.array_equal(sedumi(problem, {"fid": 0, "eps": 1e-3})[0], x)
    assert np.array_equal(sedumi(problem, fid=0, eps=1e-3)[0], x)
    for name in path, "pentagon":
        with pytest.raises(TypeError, match=r"sedumi\(\*getproblem\(name\)\)"):
            sedumi(name)


@pytest.mark.parametrize(
    ("name", "meant"),
    [("Ycomplex", "ycomplex"), ("s_complex", "scomplex"), ("xcomplx", "xcomplex")],
)
def test_a_misspelt_list_of_complex_parts_warns(name, meant):
    with pytest.warns(UserWarning, match=f"'{name}' is ignored; did you mean '{meant}'\\?"):
        sedumi(A, b, c, {"l": 4, name: [1]}, fid=0)


@pytest.mark.parametrize("make", [eyeK, lambda K: feasreal(2, K)])
def test_a_k_of_unknown_fields_is_not_taken_for_an_empty_one(make):
    with pytest.raises(ValueError, match="ignored fields: 'S'"):
        make({"S": 2})


@pytest.mark.parametrize("form", [iter, set, lambda c: dict(enumerate(c)).values()])
def test_a_collection_that_is_no_array_is_not_taken_for_k(form):
    with pytest.raises(ValueError, match="c must be a rectangular array"):
        sedumi(A, b, form(c))
