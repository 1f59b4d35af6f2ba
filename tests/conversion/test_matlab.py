"""MATLAB files of every version, and SDPpack's structs."""

import gzip
import os
import struct
import time
import zlib
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from problem_files import SDP, assert_same, write
from scipy.linalg import block_diag
from scipy.sparse import csc_array, issparse

from sedumipy.conversion import (
    Limits,
    ProblemFileError,
    ProblemFileWarning,
    frommat,
    frompack,
    getproblem,
    isolation,
    mat,
    mat5,
    mat73,
    tomat,
)
from sedumipy.conversion.mat_values import cell
from sedumipy.conversion.storage import Source

AT, B, C, K = SDP


@pytest.fixture
def in_process(monkeypatch):
    """Spare a test the start of an interpreter for each v7.3 file."""
    monkeypatch.setattr(isolation, "isolated", lambda reader, *_: reader())


@pytest.fixture(params=["7", "7.3"])
def load(request, tmp_path, in_process):
    def saved_and_read(**variables):
        mat.save_variables(tmp_path / "p.mat", variables, request.param)
        return frommat(tmp_path / "p.mat")

    return saved_and_read


def source_of(path):
    return Source(str(path), path.read_bytes(), Limits())


def test_either_name_and_orientation(load):
    assert_same(load(At=AT, b=B, c=C, K=K), SDP)
    assert_same(load(A=csc_array(AT.T), b=B[None, :], C=csc_array(C[None, :]), K=K, x="text"), SDP)
    assert_same(load(At=AT.T, b=B, c=C, K=K), SDP)
    assert_same(load(A=AT, b=B, c=C, K=K), SDP)


@pytest.mark.filterwarnings("ignore:.*has no c or K")
def test_a_square_matrix_goes_by_its_name(load):
    M = np.array([[1, 2j], [3, 4]])
    assert (load(At=M, b=[1, 2]).At == M).all()
    with pytest.warns(ProblemFileWarning, match="A is square.*name it At"):
        assert (load(A=M, b=[1, 2]).At == M.conj().T).all()


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"B": B, "c": C, "K": K}, "no b, so b is zero; not used: 'B'"),
        ({"b": B, "f": C, "K": K}, "no c, so c is zero; not used: 'f'"),
        ({"b": B, "C": C, "lb": C}, "no K, so x >= 0 is the cone; not used: 'lb'"),
        ({"b": B, "c": C}, "no K, so x >= 0 is the cone$"),
    ],
)
def test_a_part_that_may_have_another_name_gets_a_warning(load, variables, message):
    with pytest.warns(ProblemFileWarning, match=message):
        load(At=AT, **variables)


@pytest.mark.filterwarnings("error")
def test_a_file_that_can_mean_only_one_problem_gets_no_warning(load):
    assert_same(load(At=AT, b=B, c=C, K=K, optimum=8), SDP)
    assert load(At=AT, b=B, C=C, K={"l": 6}, pars={"fid": 0}).K["l"] == 6
    assert load(A=np.eye(2), b=[1, 2], K={"l": 2}).At.shape == (2, 2)


def test_the_problem_may_be_one_struct(load):
    model = {"A": csc_array(AT), "b": B, "C": C, "K": K, "pars": {"fid": 0}, "solver": "sedumi"}
    assert_same(load(exported=model), SDP)
    assert_same(load(model=model, recovery={"used": [1, 2]}), SDP)
    with pytest.raises(ProblemFileError, match="several problems: 'one', 'two'"):
        load(one=model, two=model)
    with pytest.raises(ProblemFileError, match="'prob' is a problem in MOSEK's format"):
        load(prob={"a": AT.T, "c": C, "blc": B, "buc": B})
    for variables in {"model": {"b": B}}, {"model": AT}:
        with pytest.raises(ProblemFileError, match="has no variable At or A"):
            load(**variables)
    with pytest.raises(ProblemFileError):
        load(model=model | {"A": "text"})


@pytest.mark.filterwarnings("ignore:.*has no .*K")
def test_b_c_and_k_may_be_missing_or_empty(load):
    linear = {"f": 0, "l": 6, "q": [], "r": [], "s": []}
    assert_same(load(At=AT, b=B, K=K), (AT, B, 0 * C, K))
    assert_same(load(At=AT, b=np.zeros((0, 0)), c=C, K=K), (AT, 0 * B, C, K))
    assert_same(load(At=AT, b=B, c=C), (AT, B, C, linear))
    assert_same(load(A=AT.T), (AT, 0 * B, 0 * C, linear))
    assert load(A=AT).At.shape == (2, 6)


def test_k_may_hold_cells_structs_and_text(load):
    tool = {"name": "tool", "blocks": cell([np.eye(2), {"rank": np.ones((1, 1))}])}
    fields = {"l": 2, "q": 0, "p": [], "s": cell([np.array([[2.0]])]), "sos": tool}
    assert_same(load(At=AT, b=B, c=C, K=fields), SDP)


def test_two_matrices_that_differ_get_a_warning(load, recwarn):
    assert_same(load(At=AT, A=csc_array(AT.T), b=B, c=C, K=K), SDP)
    assert not recwarn
    with pytest.warns(ProblemFileWarning, match="both c and C, which differ: c is used"):
        assert_same(load(At=AT, b=B, c=C, C=np.eye(2), K=K), SDP)


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"X": AT, "b": B}, "no variable At or A; it has 'X', 'b'"),
        ({"At": "text"}, "'At' cannot be read: it holds text"),
        ({"At": cell([AT]), "blk": cell([B[None]])}, "At is a cell array.* SDPT3"),
        ({"At": AT, "b": [1, 2, 3]}, "b has 3 entries"),
        ({"At": AT, "b": [1, np.nan]}, "b must be finite"),
        ({"At": AT, "K": {"l": 3, "ep": 1}}, "exponential cones"),
        ({"At": AT, "K": [1, 2]}, "K must be"),
        ({"At": AT, "K": {"s": 1e300}}, "--max-variables"),
        ({"A": csc_array((2**31 - 1, 1))}, "--max-variables"),
        ({"A": csc_array((10**9, 6)), "K": K}, "--max-constraints"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_variables_that_make_no_problem(load, variables, cause):
    with pytest.raises(ProblemFileError, match=f"p.mat: .*{cause}"):
        load(**variables)


@pytest.mark.parametrize("version", ["7", "7.3"])
@settings(max_examples=15)
@given(st.integers(0, 3), st.sampled_from([np.float64, np.complex128]), st.data())
def test_writing_then_reading_keeps_every_bit(tmp_path, in_process, version, m, dtype, data):
    def numbers(*shape):
        finite = {"allow_nan": False, "allow_infinity": False}
        return data.draw(arrays(dtype, shape, elements=finite))

    cones = {"f": 1, "l": 0, "q": [2], "r": [3], "s": [1, 2]}
    cones |= data.draw(st.sampled_from([{}, {"xcomplex": [], "scomplex": [2]}]))
    cones |= {"ycomplex": [m]} if m else {}
    problem = numbers(11, m), numbers(m), numbers(11), cones
    tomat(tmp_path / "p.mat", *problem, version=version)
    assert_same(frommat(tmp_path / "p.mat"), problem)


def test_scipy_reads_what_is_written_as_doubles_and_columns(tmp_path):
    tomat(tmp_path / "p.mat", AT.T, B, C, {"l": np.uint8(2), "s": 2})
    found = scipy.io.loadmat(tmp_path / "p.mat")
    assert issparse(found["At"]) and (found["At"].toarray() == AT).all()
    assert found["b"].shape == (2, 1) and found["K"]["s"][0, 0].dtype == np.float64


def test_data_too_large_for_v5_goes_to_v73(tmp_path, monkeypatch):
    monkeypatch.setattr(mat, "_LARGEST_V5", 40)
    tomat(tmp_path / "p.mat.gz", *SDP)
    problem = getproblem(tmp_path / "p.mat.gz")
    assert problem.format == "MATLAB v7.3"
    assert_same(problem, SDP)


def test_integer_and_big_endian_files(shared):
    for name in ("copo14", "hamming_7_5_6", "sched_50_50_orig"):
        path = shared / f"problems/dimacs/{name}.mat.gz"
        At, b, c, _ = frommat(path)
        with gzip.open(path) as file:
            found = scipy.io.loadmat(file)
        assert At.dtype == b.dtype == c.dtype == np.float64
        assert not (At != found["A"].astype(float).T).nnz
        assert (c == found["c"].astype(float).toarray().ravel()).all()


def test_the_screen_passes_the_numbers_in_scipys_matlab_files():
    folder = Path(scipy.io.matlab.__file__).parent / "tests/data"
    kinds = ("double", "complex", "matrix", "sparse", "sparsecomplex", "3dmatrix")
    paths = [path for kind in kinds for path in folder.glob(f"test{kind}_[67]*.mat")]
    if not paths:
        pytest.skip("SciPy was installed without its test data")
    for path in [*paths, folder / "logical_sparse.mat"]:
        expected = {k: v for k, v in scipy.io.loadmat(path).items() if not k.startswith("__")}
        values, names = mat5.load(source_of(path), expected, ())
        assert names == list(expected)
        for name in names:
            both = (v.astype(complex) for v in (values[name], expected[name]))
            assert not abs(next(both) - next(both)).sum(), path
    for name in ("parabola.mat", "some_functions.mat", "testobject_7.4_GLNX86.mat"):
        assert mat5.load(source_of(folder / name), (), ("b",)).names


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ((0, 2, 1, 5), (0, 2, 1, 6), "row index is out of range"),
        ((0, 2, 1, 5), (0, -2, 1, 5), "row index is out of range"),
        ((12, 0, 2, 4), (12, 0, 9, 4), "column starts are out of order"),
        ((8, 6, 2), (8, 6, 2**30), "column starts do not fit"),
        ((8, 1, 6), (8, 2**30, 6), "declares 6442450944 numbers, but has 6"),
        ((9, 48), (77, 48), "data of type 77"),
        ((9, 48), (9, 2**31 - 8), "cut short"),
        ((2, 0, 5, 8, 1, 1), (2, 0, 5, 8, 2**30, 1), "declares .* members"),
    ],
)
def test_damage_that_scipy_would_trust(tmp_path, old, new, cause):
    path = tmp_path / "p.mat"
    scipy.io.savemat(path, {"At": csc_array(AT), "b": B, "c": C, "K": K})
    old, new = (struct.pack(f"{len(words)}i", *words) for words in (old, new))
    with pytest.raises(ProblemFileError, match=cause):
        frommat(write(tmp_path, "p.mat", path.read_bytes().replace(old, new, 1)))


def test_a_damaged_name_does_not_make_a_variable_missing(tmp_path):
    scipy.io.savemat(tmp_path / "p.mat", {"At": AT})
    scipy.io.savemat(tmp_path / "c.mat", {"c": np.ones(500)})
    packed = zlib.compress((tmp_path / "c.mat").read_bytes()[128:], 0).replace(b"c\0\0", b"d\0\0")
    data = (tmp_path / "p.mat").read_bytes() + struct.pack("II", 15, len(packed)) + packed
    with pytest.raises(ProblemFileError, match=r"'d' cannot be read: .*incorrect data check"):
        frommat(write(tmp_path, "p.mat", data))


def test_files_that_matlab_wrote_in_v73(shared):
    def values(name):
        source = source_of(shared / f"files/matlab-v7.3/{name}.mat")
        return mat73.load(source, set(mat73.load(source, ()).names) - {"string"}).values

    sparse, dense, nested = values("sparse"), values("array"), values("struct")
    expected = np.array([[0, 6, 0], [8, 0, 1], [0, 0, 9]])
    assert (sparse["sparse_random"].toarray() == expected).all()
    assert (sparse["sparse_complex"].toarray() == expected * (1 + 1j)).all()
    assert (sparse["sparse_logical"].toarray() == np.eye(5)).all()
    assert (sparse["sparse_empty"].shape, sparse["sparse_zeros"].shape) == ((0, 0), (20, 20))
    assert [dense[name].shape for name in ("a1x2", "a2x1", "empty")] == [(1, 2), (2, 1), (0, 0)]
    assert nested["s"]["c"].tolist() == [[1, 2, 3]]
    assert values("complex")["imaginary"][0, :4].tolist() == [1, -1, 1 + 1j, 1 - 1j]
    assert [value.item() for value in values("simple").values()] == [1] * 11


def test_v73_is_written_in_matlabs_layout(shared, tmp_path):
    def layout(node):
        attributes = {name: str(value) for name, value in node.attrs.items() if name != "H5PATH"}
        if isinstance(node, h5py.Group):
            return attributes, {name: layout(member) for name, member in node.items()}
        return attributes, node.dtype, node[()].tolist()

    samples = {"sparse": ["sparse_complex", "sparse_zeros"], "struct": ["s"], "array": ["empty"]}
    for name, variables in samples.items():
        path = shared / f"files/matlab-v7.3/{name}.mat"
        mat.save_variables(tmp_path / "p.mat", mat73.load(source_of(path), variables).values, "7.3")
        assert (tmp_path / "p.mat").read_bytes()[116:520] == path.read_bytes()[116:520]
        with h5py.File(path) as theirs, h5py.File(tmp_path / "p.mat") as ours:
            assert [layout(ours[v]) for v in variables] == [layout(theirs[v]) for v in variables]


@pytest.mark.parametrize(
    ("trick", "cause"),
    [
        ("external link", "a link"),
        ("soft link", "a link"),
        ("external storage", "stored in another file"),
        ("virtual", "stored in another file"),
        ("unwritten", "which the file does not hold"),
        ("absurd", "--max-bytes"),
        ("filter", "compressed in a way"),
    ],
)
def test_v73_reads_only_what_is_in_the_file(tmp_path, in_process, trick, cause):
    path, other = tmp_path / "p.mat", str(tmp_path / "other.mat")
    for name in (path, other):
        tomat(name, *SDP, version="7.3")
    with h5py.File(path, "r+") as file:
        del file["b"]
        if trick == "external link":
            file["b"] = h5py.ExternalLink(other, "b")
        elif trick == "soft link":
            file["away"], file["b"] = h5py.ExternalLink(other, "/"), h5py.SoftLink("/away/b")
        elif trick == "virtual":
            layout = h5py.VirtualLayout((1, 2), float)
            layout[:] = h5py.VirtualSource(other, "b", (1, 2))
            file.create_virtual_dataset("b", layout)
        else:
            options = {
                "external storage": {"shape": (1, 2), "external": [(other, 0, 16)]},
                "unwritten": {"shape": (1, 10**6), "chunks": True},
                "absurd": {"shape": (1, 10**13), "chunks": True},
                "filter": {"data": B[None], "compression": "lzf"},
            }
            file.create_dataset("b", dtype=float, **options[trick])
        if "link" not in trick:
            file["b"].attrs["MATLAB_class"] = np.bytes_("double")
    with pytest.raises(ProblemFileError, match=cause):
        frommat(path)


def test_a_struct_that_holds_itself_ends(tmp_path, in_process):
    tomat(tmp_path / "p.mat", *SDP, version="7.3")
    with h5py.File(tmp_path / "p.mat", "r+") as file:
        file["K/again"] = file["K"]
    assert_same(frommat(tmp_path / "p.mat"), SDP)


@pytest.mark.parametrize("seed", range(3))
def test_a_mutated_v73_file_loads_or_raises_the_readers_own_error(tmp_path, seed):
    tomat(tmp_path / "p.mat", *SDP, version="7.3")
    data, rng = np.fromfile(tmp_path / "p.mat", np.uint8), np.random.default_rng(seed)
    data[rng.choice(512 + np.flatnonzero(data[512:]), 8)] = rng.integers(0, 256, 8)
    try:
        assert frommat(write(tmp_path, "p.mat", data.tobytes())).At.shape[1] == 2
    except ProblemFileError as error:
        assert error.path == str(tmp_path / "p.mat")


def test_a_reader_that_dies_or_hangs_is_blamed_on_the_file():
    with pytest.raises(ProblemFileError, match=r"p.mat: seems damaged: .* status 139"):
        isolation.isolated(partial(os._exit, 139), "p.mat", 300)
    with pytest.raises(ProblemFileError, match=r"p.mat: seems damaged: not read after"):
        isolation.isolated(partial(time.sleep, 300), "p.mat", 0.01)


def packed_problem():
    """Return SDPpack's structs, and the same problem in SeDuMi's form."""
    rng = np.random.default_rng(0)
    vectors = rng.standard_normal((3, 7))
    blocks = [[M + M.T for M in (rng.random((n, n)) for n in (3, 1, 2))] for _ in range(3)]

    def svec(M):
        n = len(M)
        return [M[i, j] * (1 if i == j else 2**0.5) for i in range(n) for j in range(i, n)]

    triangles = csc_array(np.array([np.concatenate([svec(M) for M in row]) for row in blocks[1:]]))
    A = {"l": vectors[1:, :2], "q": vectors[1:, 2:], "s": triangles}
    cost = {"l": vectors[0, :2, None], "q": vectors[0, 2:], "s": block_diag(*blocks[0])}
    full = np.hstack([vectors, [np.concatenate([M.ravel() for M in row]) for row in blocks]])
    return A, B, cost, {"l": 2, "q": [2, 3], "s": [3, 1, 2]}, full


def test_sdppack_as_dicts_and_from_a_file(load):
    A, b, cost, blk, full = packed_problem()
    for At, found_b, c, cones in (frompack(A, b, cost, blk), load(A=A, b=b, C=cost, blk=blk)):
        assert At.toarray() == pytest.approx(full[1:].T, rel=1e-15)
        assert (found_b == b).all() and (c == full[0]).all()
        assert cones == {"f": 0, "r": [], **blk}


def test_faults_in_sdppack_data():
    A, b, cost, blk, _ = packed_problem()
    with pytest.raises(ProblemFileError, match=r"A.s is 2 x 10, but b and blk.s call for 2 x 9"):
        frompack(A, b, cost, blk | {"s": [3, 2]})
    with pytest.raises(ProblemFileError, match=r"outside the blocks of blk.s, in row 1, column 4"):
        frompack(A, b, cost | {"s": np.ones((6, 6))}, blk)
    with pytest.raises(ProblemFileError, match=r"blk.q must not be negative"):
        frompack(A, b, cost, blk | {"q": -1})
