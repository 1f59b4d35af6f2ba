"""Reading MPS files, and the way to standard form and back."""

import gzip
import re
import warnings
from math import inf

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from problem_files import FIXED, FREE, assert_same, simplex, write
from scipy.sparse import csc_array

from sedumipy import sedumi
from sedumipy.conversion import ProblemFileError, ProblemFileWarning, frommps

pytestmark = pytest.mark.filterwarnings("error::sedumipy.conversion.ProblemFileWarning")


@pytest.fixture
def read(tmp_path):
    return lambda text, **options: frommps(write(tmp_path, "p.mps", text), **options)


def one_row(kind="G", more="", marker=""):
    return f"NAME\nROWS\n N cost\n {kind} row\nCOLUMNS\n{marker} x cost 1 row 1\n{more}\nENDATA\n"


def test_a_solution_has_the_files_names_and_signs(read):
    problem = read(FREE)
    solution = problem.solution(*simplex(problem))
    assert solution.objective == pytest.approx(19.5)
    assert solution.variables == pytest.approx({"a": 1.5, "b": 2.5})
    assert solution.activities == pytest.approx({"hours": 4, "crème": 2.5})
    assert solution.duals == pytest.approx({"hours": 2, "crème": 0})
    assert solution.reduced_costs == pytest.approx({"a": 1, "b": 0})


def test_fixed_columns_allow_blanks_in_names(read):
    problem = read(FIXED)
    assert_same(problem, read(FREE))
    assert (problem.program.columns, problem.program.rows) == (
        ["A 1", "B 1"],
        ["HOURS 1", "CRÈME 1"],
    )
    with pytest.raises(ProblemFileError, match="line 18: there is no column named 'A 2'"):
        read(FIXED.replace(" UP           A 1", " UP           A 2"))


def test_names_in_a_code_page(read):
    assert read(FREE.encode("cp1252")).program.rows[1] == "crème"
    russian = FREE.replace("crème", "сыр").encode("cp866")
    assert read(russian, encoding="cp866").program.rows[1] == "сыр"


@pytest.mark.parametrize(
    "text",
    [
        FREE.replace("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"),
        FREE.replace("NAME plan\n", ""),
        FREE.replace(" r ", " ").replace(" g ", " ").replace(" u ", " "),
        FREE.replace(" a ", " RHS ").replace(" b ", " NAME ").replace("\n ", "\n"),
        FREE.replace(" a ", " 1 ").replace(" b ", " 2 ").replace("hours", "3"),
        FREE.replace("hours", "$hours").replace("crème", "MARKER"),
        FREE.replace(" b crème 1.0", " b crème 1.0 $ hours 5"),
        FREE.replace(" a gain 3.0 hours 1.0\n", " a gain 3.0\n").replace("RHS", " a hours 1\nRHS"),
        FREE.replace(" L hours", " N note\n L hours").replace(" b crème", " b note 7 crème"),
        FREE.replace("ROWS", "OBJNAME gain\nROWS\n N note"),
        FREE.replace(" G crème", "LAZYCONS\n G crème"),
        FREE.replace("ENDATA", "QUADOBJ\nENDATA\nand some notes"),
    ],
    ids=range(12),
)
def test_ways_to_write_a_file(read, text):
    problem = read(text)
    assert_same(problem, read(FREE))
    assert (problem.sign, problem.constant) == (-1, 10)


@pytest.mark.parametrize(
    ("kind", "rhs", "span", "bounds"),
    [
        *((kind, 5, span, (3, 5)) for kind, span in (("L", 2), ("L", -2), ("E", -2))),
        *((kind, 5, span, (5, 7)) for kind, span in (("G", 2), ("G", -2), ("E", 2))),
        *((kind, 5, 0, (5, 5)) for kind in "LGE"),
        ("E", 5, -1e30, (-inf, 5)),
        ("L", 1e20, 1e20, (-inf, inf)),
        ("G", -1e20, inf, (-inf, inf)),
    ],
)
def test_ranges(read, kind, rhs, span, bounds):
    program = read(one_row(kind, f"RHS\n r row {rhs}\nRANGES\n g row {span} cost 1")).program
    assert (*program.row_lower, *program.row_upper) == bounds


@pytest.mark.parametrize(
    ("lines", "bounds", "warning"),
    [
        ("UP b x 4", (0, 4), None),
        ("UP b x 0", (0, 0), None),
        ("UP b x 0.5", (0, 0.5), None),
        ("LO b x -4", (-4, inf), None),
        ("FX b x -4", (-4, -4), None),
        *((line, (-inf, inf), None) for line in ("FR b x", "FR x", "FR b x 0", "FR x 0", "MI b x")),
        ("PL b x", (0, inf), None),
        ("MI b x;UP b x -4", (-inf, -4), None),
        ("UP b x -4;LO b x -9", (-9, -4), None),
        ("UP b x -4;LO b x 0", (0, -4), None),
        ("FR b x;UP b x 4", (-inf, 4), None),
        ("LO b x -1e20;UP b x Infinity", (-inf, inf), None),
        ("UP b x 9.9e19", (0, 9.9e19), None),
        ("UP b x -4", (-inf, -4), "negative upper bound"),
        ("UP b x 4;UP b x 5", (0, 5), "replaced by a later one"),
        ("UP b x 4;LO other x 1;UP b x 4", (0, 4), "first BOUNDS set counts: 'other'"),
        ("BV b x", (0, 1), "integrality"),
        ("LI b x 2;UI b x 4", (2, 4), "integrality"),
    ],
)
def test_bounds(read, lines, bounds, warning):
    text = one_row(more="BOUNDS\n " + lines.replace(";", "\n "))
    if warning:
        with pytest.warns(ProblemFileWarning, match=warning):
            program = read(text).program
    else:
        program = read(text).program
    assert (*program.lower, *program.upper) == bounds


@pytest.mark.parametrize("quote", ["'", ""])
@pytest.mark.parametrize(("bound", "upper"), [("", 1), (" UP b x 7", 7), (" LO b x 2", inf)])
def test_a_marked_column_without_bounds_is_binary(read, quote, bound, upper):
    start, end = (f" m 'MARKER' '{kind}'\n".replace("'", quote) for kind in ("INTORG", "INTEND"))
    with pytest.warns(ProblemFileWarning, match="line 6: integrality is dropped") as caught:
        program = read(one_row(marker=start, more=f"{end} y row 1\nBOUNDS\n{bound}")).program
    assert program.upper.tolist() == [upper, inf] and len(caught) == 1


@pytest.mark.parametrize("section", ["RHS", "RANGES"])
def test_the_first_set_counts(read, section):
    with pytest.warns(ProblemFileWarning, match=f"only the first {section} set counts"):
        problem = read(one_row(more=f"{section}\n one row 1\n two row 2 cost 3"))
    assert_same(problem, read(one_row(more=f"{section}\n row 1")))
    assert problem.constant == 0


def test_a_sense_in_a_comment_is_pointed_out(read):
    with pytest.warns(ProblemFileWarning, match="a comment says to maximise"):
        assert read("*SENSE:Maximize\n" + one_row()).sign == 1


def test_no_objective_and_no_rows(read):
    assert not read("ROWS\n E r\nCOLUMNS\n x r 1\nENDATA").c.any()
    assert read("ROWS\n N c\nCOLUMNS\n x c 1\nENDATA").At.shape == (1, 0)
    assert read("ROWS\nCOLUMNS\nENDATA").At.shape == (0, 0)


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("ENDATA", "CSECTION k 0.0 QUAD\n a\n b\nENDATA", 19, "a conic constraint"),
        ("ENDATA", "SOS\n S1 SOS s\n s a 1\nENDATA", 19, "a special ordered set"),
        ("ENDATA", "INDICATORS\n IF hours a 1\nENDATA", 19, "an indicator"),
        (" b gain", " S1 s 'MARKER' 'SOSORG'\n b gain", 10, "a special ordered set"),
        (" N gain", " N gain 2 1 0 0", 5, "weighted objectives"),
        (" UP", " SC", 18, "a semi-continuous"),
        (" UP", " UX", 18, "no bound type named 'UX'"),
        ("u a 1.5", "u z 1.5", 18, "no column named 'z'"),
        ("u a 1.5", "u a", 18, "no column named 'u'"),
        ("u a 1.5", "u a -1e30", 18, "infinite bound on 'a'"),
        ("ENDATA", "", 18, "cut short"),
        ("ENDATA", "ENDATA\nBOUNDS\n UP u b 1", 20, "'BOUNDS' comes after ENDATA"),
        ("RANGES", "RANGE", 15, "no section named 'RANGE'"),
        ("ROWS\n", "", 18, "no ROWS section"),
        ("NAME plan", "a plan", 1, "expected NAME or ROWS"),
        ("MAX", "BEST", 3, "MIN or MAX, not 'BEST'"),
        ("    MAX\n", "", 2, "'OBJSENSE' has no value"),
        (" L hours", " X hours", 6, "N, E, L or G, not 'X'"),
        (" G crème", " G hours", 7, "row 'hours' was already given on line 6"),
        (" b crème", " b creme", 11, "no row named 'creme'"),
        (" b crème", " b hours", 11, "row 'hours' was already given on line 10"),
        (" b crème 1.0", " b crème", 11, "expected a column's name"),
        (" b crème 1.0", " b crème 1.O", 11, "'1.O' is not a number"),
        (" b crème 1.0", " b crème nan", 11, "'nan' is not a number"),
        (" b crème 1.0", " b crème inf", 11, "not finite"),
        (" r crème 1.0", " r hours 5", 14, "'hours' was already given on line 13"),
        (" r crème 1.0", " r crème 1e30", 14, "infinite RHS of row 'crème'"),
        ("-10.0", "1e30", 13, "constant of objective 'gain' is infinite"),
    ],
    ids=lambda value: re.sub(r"\W+", " ", str(value))[:24],
)
def test_faults_and_refusals(read, old, new, line, cause):
    with pytest.raises(ProblemFileError, match=cause) as caught:
        read(FREE.replace(old, new))
    assert caught.value.line == line


def solve_with(read, bounds):
    """Return numerr, and how far the variables are from their optimum (0.1, 0.1)."""
    rows = "ROWS\n N c\n G r\n G s\nCOLUMNS\n x c 1 r 3\n x s 1\n y c 1 r 1\n y s 3\n"
    problem = read(f"{rows}RHS\n r 0.4 s 0.4\nBOUNDS\n {bounds}\nENDATA")
    x, y, info = sedumi(*problem, fid=0)
    return info.numerr, max(abs(value - 0.1) for value in problem.solution(x, y).variables.values())


@pytest.mark.parametrize("bounds", ["LO x -1e6", "LO x -1e9", "UP x 1e15", "LO x -1e9\n UP x 1e9"])
def test_a_distant_bound_costs_no_digits(read, bounds):
    numerr, distance = solve_with(read, bounds)
    assert numerr == 0 and distance < 1e-8


@pytest.mark.parametrize("bounds", ["LO x -1e19", "UP x 1e19", "LO x -1e15\n UP x 1e15"])
def test_a_bound_beyond_a_doubles_digits_gives_no_false_success(read, bounds):
    numerr, distance = solve_with(read, bounds)
    assert numerr or distance < 1e-6


def test_a_distant_bound_still_binds(read):
    problem = read(one_row("L", "BOUNDS\n LO b x -3e9"))
    assert problem.solution(*sedumi(*problem, fid=0)[:2]).variables["x"] == pytest.approx(-3e9)


@given(st.integers(0, 2**32), st.sampled_from([1, -1]))
def test_the_way_back_meets_the_files_own_optimality_conditions(read, seed, sign):
    rng = np.random.default_rng(seed)
    A, point = rng.integers(-3, 4, (4, 6)), rng.integers(-5, 6, 6)
    # Each variable and activity gets bounds around the point, and a multiplier that they allow.
    centre = np.concatenate([point, A @ point])
    lower, upper = (centre + side * rng.choice([0, 2, 3e4, 1e30], 10) for side in (-1, 1))
    lower[6:] = np.where(lower[6:] < -1e20, centre[6:] - 1, lower[6:])
    weights = rng.integers(0, 3, 10) * (
        (lower > -1e20) * 1 - (upper < 1e20) * rng.integers(0, 3, 10)
    )
    cost = sign * (weights[:6] + A.T @ weights[6:])
    lines = ["OBJSENSE " + ("MIN" if sign > 0 else "MAX"), "ROWS", " N c"]
    lines += [*(f" G r{i}" for i in range(4)), "COLUMNS"]
    lines += [f" x{j} c {cost[j]}" for j in range(6)]
    lines += [f" x{j} r{i} {value}" for (i, j), value in np.ndenumerate(A)]
    lines += ["RHS", " c 7", *(f" r{i} {lower[6 + i]}" for i in range(4))]
    lines += ["RANGES", *(f" r{i} {upper[6 + i] - lower[6 + i]}" for i in range(4)), "BOUNDS"]
    lines += [f" LO x{j} {lower[j]}\n UP x{j} {upper[j]}" for j in range(6)]
    problem = read("\n".join([*lines, "ENDATA"]))

    objective, *named = problem.solution(*simplex(problem))
    values, reduced, activities, duals = (np.array(list(part.values())) for part in named)
    assert objective == pytest.approx(cost @ values - 7)
    rounding = 1e-15 * (np.abs(A) @ np.abs(values)).max()  # Of the sum that is compared with.
    assert activities == pytest.approx(A @ values, rel=1e-12, abs=max(rounding, 1e-12))
    assert reduced == pytest.approx(cost - A.T @ duals)
    levels, rates = np.append(values, activities), sign * np.append(reduced, duals)
    assert (lower - 1e-6 <= levels).all() and (levels <= upper + 1e-6).all()
    assert levels[rates > 1e-6] == pytest.approx(lower[rates > 1e-6], abs=1e-6)
    assert levels[rates < -1e-6] == pytest.approx(upper[rates < -1e-6], abs=1e-6)


@pytest.mark.parametrize("folder", ["netlib", "infeas"])
def test_netlib_reads_as_in_highs(shared, tmp_path, folder):
    highspy = pytest.importorskip("highspy")
    paths = sorted((shared / "problems" / folder).glob("*.mps*"))
    assert paths
    for path in paths:
        text = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        # HiGHS merges all sets of bounds, so it is given only the first.
        head, word, rest = text.partition(b"\nBOUNDS")
        lines = rest.split(b"\n")
        lines = [line for line in lines if line[:1] != b" " or line[4:12] == lines[1][4:12]]
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.readModel(str(write(tmp_path, "p.mps", head + word + b"\n".join(lines))))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*only the first BOUNDS set")
            lp, ours = highs.getLp(), frommps(path).program
        matrix = lp.a_matrix_
        A = csc_array((matrix.value_, matrix.index_, matrix.start_), shape=ours.A.shape)
        # HiGHS drops coefficients of 1e-9 and less.
        assert abs(A - ours.A).max() <= 1e-9, path
        assert (ours.rows, ours.columns) == (lp.row_names_, lp.col_names_), path
        assert (ours.constant, ours.sign) == (lp.offset_, int(lp.sense_)), path
        for mine, theirs in (
            (ours.cost, lp.col_cost_),
            (ours.lower, lp.col_lower_),
            (ours.upper, lp.col_upper_),
            (ours.row_lower, lp.row_lower_),
            (ours.row_upper, lp.row_upper_),
        ):
            assert np.array_equal(mine, theirs), path
