import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reading.tables import read_text, surrogate_for

from trom.errors import DataError, LimitError
from trom.problem import read_data
from trom.readers import read as data_module

CLEAN = "t,A,Bé\n0.5,1.25,-3\n1,,2000.5\n2,1e-3,4\n"
EXPECTED = [1.25, -3, np.nan, 2000.5, 1e-3, 4]


@pytest.fixture
def read(tmp_path):
    def read(content, surrogate=None, **options):
        (data,) = read_text(tmp_path, content, surrogate or surrogate_for(), **options)
        return data

    return read


FORMS = {
    "clean": CLEAN,
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in (
            "utf-8-sig",
            "utf-16",
            "utf-16-be",
            "utf-32",
            "cp1252",
            "cp850",
            "mac_roman",
        )
    },
    "full-width digits": CLEAN.replace("1.25", "\uff11\uff0e25"),
    "old line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "grouped thousands": "t;A;Bé\n0,5;1,25;\u22123\n1;;2.000,5\n2;0,001;4\n",
    "quoted": '"t","A","Bé"\n"0.5","1.25","-3"\n"1","","2,000.5"\n"2","1e-3","4"\n',
    "whitespace": "# t  A  Bé\n 0.5  1.25  -3\n 1  NaN  2000.5  # a note\n 2  1.0D-03  4\n",
    "case and units": CLEAN.replace("t,A,Bé", " T (s) , a [mol], BE\u0301"),
    "title and units row": "A and Bé against t, run 7\n\n" + CLEAN.replace("é\n", "é\ns,mol,mol\n"),
    "gaps and footers": CLEAN.replace("\n1,", "\n\n,,\n1,")
    + "Total,1.251,2001.5\nSource: the lab\n",
    "shuffled, with extras": 'note,Bé,t,A\nok,4,2,1e-3\n"a, b",-3,0.5,1.25\n,2000.5,1.0,n/a\n',
    "row numbers": ",t,A,Bé\n0,0.5,1.25,-3\n1,1,,2000.5\n2,2,1e-3,4\n",
    "no header": "2,1e-3,4\n0.5,1.25,-3\n1,,2000.5\n",
    "no index": "Bé,A\n-3,1.25\n2000.5,\n4,1e-3\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(read, form):
    assert np.array_equal(read(FORMS[form]).y, EXPECTED, equal_nan=True)


@given(
    st.lists(st.floats(-1e30, 1e30), min_size=6, max_size=6),
    st.permutations(range(3)),
    st.sampled_from([",.", ";,", "\t.", " ,"]),
)
def test_any_numbers_in_any_order(tmp_path_factory, values, order, marks):
    rows = [
        marks[0].join(
            f"{cell:.17e}".replace(".", marks[1])
            for cell in ([0.5, 1, 2][row], *values[2 * row : 2 * row + 2])
        )
        for row in order
    ]
    (path := tmp_path_factory.mktemp("data") / "data.txt").write_text(
        "\n".join([marks[0].join(["t", "A", "Bé"]), *rows]), "utf-8"
    )
    assert read_data(path, surrogate_for())[0].y.tolist() == values


@given(st.binary(max_size=60) | st.text('t,A;Bé"\t \n0125.#-', max_size=60).map(str.encode))
def test_nothing_but_a_data_error_comes_of_junk(tmp_path_factory, junk):
    for head in (b"", "t,A,Bé\n".encode(), b"PK\x03\x04", b"\x93NUMPY"):
        (path := tmp_path_factory.mktemp("junk") / "data").write_bytes(head + junk)
        try:
            assert all(
                data.y.shape == (len(data.surrogate.basis),)
                for data in read_data(path, surrogate_for())
            )
        except DataError as error:
            assert str(path) in str(error)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        (CLEAN.replace("Bé", "C"), "nothing is called 'Bé'.*--rename 'C=Bé'"),
        (CLEAN.replace("t,", "Zeit,"), "line 1: no column is called 't'.*--rename 'Zeit=t'"),
        (
            "x,y,z\n0.5,1,2\n1,1,2\n2,1,2\n",
            "line 1: the header has x, y, z, and the problem has t, A, Bé",
        ),
        ("t,A,Bé,t\n1,1,1,2\n", "2 columns could be the index"),
        (CLEAN.replace("1.25", "1,25"), "line 2: the row has 4 cells"),
        (CLEAN.replace("1.25", "1.2x"), "line 2: '1.2x' is not a finite number"),
        (CLEAN.replace("1.25", '"1.25'), "line 2: .*stray quote"),
        (CLEAN.replace("0.5,", "#DIV/0!,"), "line 2: '#DIV/0!' is not a finite number"),
        (CLEAN + ",1,1\n", "line 5: the row has values but no t"),
        ("t A Bé\n0.5 1.25 -3\n1 2000.5\n", "line 3: the row has 2 cells"),
        ("t;A;Bé\n1;1.25;2\n2;1,5;2\n", "line 3: '1,5' does not use"),
        ("t;A;Bé\n1;1.234;2\n", "line 2: '1.234' could be 1.234 or 1234"),
        ('t,A,Bé\n1,"1,234",2\n', "line 2: '1,234' could be 1234 or 1.234"),
    ],
)
def test_an_ambiguous_or_wrong_file_is_refused_with_its_line(read, content, words):
    with pytest.raises(DataError, match=words):
        read(content)


def test_the_decimal_mark_can_be_stated(read):
    assert [read("t;A;Bé\n1;1.234;2\n", decimal=mark).y[2] for mark in ".,"] == [1.234, 1234]


def test_replicates_rounded_times_labels_and_sigmas(read):
    replicated = surrogate_for(at=[1 / 3, 1 / 3, 2 / 3], columns=["y"])
    assert np.array_equal(
        read("t,y\n0.667,3\n0.333,1\n", replicated).y, [1, np.nan, 3], equal_nan=True
    )
    labelled = read(
        "site,T,t,T_sigma,t_sigma\nSOUTH,3,4,0.3,0.4\nnorth,1,2,0.1,0.2\n",
        surrogate_for("site", ["North", "South"], "Tt"),
    )
    assert (labelled.y.tolist(), labelled.sigma.tolist()) == ([1, 2, 3, 4], [0.1, 0.2, 0.3, 0.4])


@pytest.mark.parametrize(
    "content",
    [
        "1.5\n2.5\n3.5\n",
        "y\n1,5\n2,5\n3,5\n",
        "1.5,2.5,3.5",
        "i,y\n2,3.5\n0,1.5\n1,2.5\n",
        "1.5\n\n2.5\n\n3.5\n\n",
    ],
)
def test_a_surrogate_without_a_problem_file_takes_one_column(read, content):
    assert read(content, surrogate_for(at=range(3), columns=())).y.tolist() == [1.5, 2.5, 3.5]


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "data.xlsx"
    book.active["A1"] = "Notes"
    sheet = book.create_sheet("Run 1")
    for row in (
        ["A title"],
        [],
        [None, "T", "A", "Bé"],
        [None, 2, 1e-3, 4],
        [None, 0.5, "1.25", -3],
        [None, 1, None, 2000.5],
    ):
        sheet.append(row)
    book.save(path)
    assert np.array_equal(read_data(path, surrogate_for())[0].y, EXPECTED, equal_nan=True)
    book.copy_worksheet(sheet)["C4"] = "=1+1"
    book.save(path)
    assert np.array_equal(
        read_data(path, surrogate_for(), sheet="run 1")[0].y, EXPECTED, equal_nan=True
    )
    with pytest.raises(DataError, match=r"line 4: '=1\+1'.*calculate"):
        read_data(path, surrogate_for(), sheet="run 1 copy")


def test_arrays(tmp_path):
    path, table = tmp_path / "data.npy", np.reshape(EXPECTED, (3, 2))
    indexed = np.column_stack([[0.5, 1, 2], table])[::-1]
    for array in (
        table.ravel(),
        table,
        table.T,
        indexed,
        np.rec.fromarrays(indexed.T[::-1], names="Bé,A,t"),
        [EXPECTED] * 4,
    ):
        np.save(path, array)
        assert np.array_equal(read_data(path, surrogate_for())[-1].y, EXPECTED, equal_nan=True)
    assert len(read_data(path, surrogate_for())) == 4
    for array, words in ((np.ones(5), r"shape \(5,\)"), (np.array([{}]), "Python objects")):
        np.save(path, array)
        with pytest.raises(DataError, match=words):
            read_data(path, surrogate_for())


def test_a_huge_file_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(data_module.MAX_BYTES + 1)
    with pytest.raises(LimitError, match="limit of 100 MB"):
        read_data(path, surrogate_for())
