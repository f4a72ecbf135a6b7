"""Each layout, with its right records or the error that asks. A bar is the end of a line."""

import pytest
from reading.tables import by_label, read_text, surrogate_for

from trom.errors import DataError, OptionError

TIMES = (0.5, 1.0, 2.0, 4.0)
AB, Y = surrogate_for("time", TIMES, "AB"), surrogate_for("time", TIMES, "y")
SITES = surrogate_for("site", ["North", "South"], "AB")
ONE = [("A", 0.5, 11), ("A", 2, 12), ("B", 0.5, 21), ("B", 2, 22)]
TWO = [("A", 0.5, 31), ("A", 2, 32), ("B", 0.5, 41), ("B", 2, 42)]
BOTH = sorted(ONE + TWO)
WITH_SIGMA = [(*record, {"A": 0.1, "B": 0.2}[record[0]]) for record in ONE]
Y1, Y2 = [("y", 0.5, 11), ("y", 2, 12)], [("y", 0.5, 31), ("y", 2, 32)]


@pytest.fixture
def read(tmp_path):
    return lambda text, surrogate=AB, **options: read_text(
        tmp_path, text.replace("|", "\n"), surrogate, **options
    )


@pytest.mark.parametrize(
    "text",
    [
        "time,variable,value|0.5,A,11|0.5,B,21|2,A,12|2,B,22",
        "conc,Time (h),what|11,0.5,a|12,2,a|21,0.5,b|22,2,b|5,2,C",
        "species,time,signal|A,0.5,11|,2,12|B,0.5,21|,2,22",
        "observableId\tsimulationConditionId\tmeasurement\ttime\tnoiseParameters\tdatasetId|"
        "A\tc\t11\t0.5\tsd_A\tc_A|A\tc\t12\t2\tsd_A\tc_A|"
        "B\tc\t21\t0.5\tsd_B\tc_B|B\tc\t22\t2\tsd_B\tc_B",
        "time,0.5,2|B,21,22|A,11,12",
        ",0.5,2|A,11,12|B,21,22|pH,7,7",
        "species;unit;0,5;2|A;mM;11;12|B;mM;21;22",
        "variable,t=0.5,t=2|A,11,12|B,21,22",
        "time,0.5,2|A,11,12|time,2,0.5|B,22,21",
        "A_0.5,A_2,B_0.5,B_2|11,12,21,22",
        "name,value|A_0.5,11|A_2,12|B_0.5,21|B_2,22",
        "time,A,B|0.5,11,21||time,B,A|2,22,12",
        "time,A|0.5,11|2,12||time,B|0.5,21|2,22",
        "A|time,value|0.5,11|2,12||B|time,value|0.5,21|2,22",
        "time,value|A|0.5,11|2,12|B|0.5,21|2,22",
        "A,,B,|time,value,time,value|0.5,11,2,22|2,12,0.5,21",
        "time,A,time_B,B|0.5,11,2,22|2,12,0.5,21",
        "time,A,,time,B|0.5,11,,2,22|2,12,,0.5,21|,,,1,",
        "time,Concentration,|,A,B|0.5,11,21|2,12,22",
        '"time","A","B"|"1",0.5,11,21|"2",2,12,22',
        '"time" "A" "B"|"x" 0.5 11 21|"y" 2 12 22',
        '"A" "B"|"0.5" 11 21|"2" 12 22',
        ",A,B|0.5,11,21|2,12,22",
        "time / h,[A] / mM,[B] (mM)|0.5,11,21|2,12,22",
        "time / h  A (mM)  B [mM]|0.5 11 21|2 12 22",
        "t,A_obs,B_mM|0.5,11,21|2,12,22",
        "time_h,A,B,A/B,A_raw,T|0.5,11,21,1,1,20|2,12,22,1,1,21",
        "time,A,B,A2,B_2|0.5,11,21,1,1|2,12,22,1,1",
        "tube,sample,time,A,B|a,S1,0.5,11,21|b,S2,2,12,22",
        "Operator,Ann|Time,12:30|Temperature,25||time,A,B|0.5,11,21|2,12,22|"
        "Mean,1,2|SD,1,1|n,2,2||Operator ID,1234",
        "time,A,B|0,1,1|0.5,11,21|1,<0.01,n.d.|2,12,22|9,1,1",
        "time,A,B|0.5,1100%,2100 %|2,1200%,2200%",
        "Experiment 7|time,A,B|0.5,11,21|lamp changed|# 1,9,9|2,12,22",
        "time,A,B|0.5,11,21||Page 2|time,A,B|2,12,22",
        "time,A,B|0.5,11,21|2,12,22||Parameter,Value|k1,0.7|k2,0.2",
        "Long Name\ttime\tA\tB|Units\th\tmM\tmM|Comments\t\trun 3\trun 3|"
        "1\t0.5\t11\t21|2\t2\t12\t22",
        "subject,time,A,B|t,0.5,11,21|t,2,12,22",
        "Date:,2024-01-05|Time:,10:11:12||Cycle Nr.,1,2|Time [h],0.5,2|"
        "A,11,12|B,21,22||End Time:,12:00:00",
        "A,B,time|11,21,0.5|12,22,2|Total,43,2.5",
        "Experiment 7|time,A,B|2,12,22|# sensor replaced|0.5,11,21",
        "time,A,B,id|0.5,11,21,1|time,A,B,id|2,12,22,2",
        "Time,A,time,B|10:00,11,0.5,21|11:30,12,2,22",
        "Results for A and B over time||time A B|0.5 11 21|# sensor A replaced|2 12 22",
        "Operator,Ann||0.5,11,21|lamp changed|2,12,22",
        "Sample,A|time,A,B,pH|0.5,11,21,7|2,12,22,7",
    ],
)
def test_one_data_set(read, text):
    assert by_label(read(text)) == {"": ONE}


@pytest.mark.parametrize(
    "text",
    [
        "time,A,B|0.5,11,21|0.5,31,41|2,12,22|2,32,42",
        "time,A,B|0.5,11,21||0.5,31,41|2,12,22||2,32,42",
        "rep,time,A,B|1,0.5,11,21|1,2,12,22||2,0.5,31,41|2,2,32,42",
        "time,A,B,A.1,B.1|0.5,11,21,31,41|2,12,22,32,42",
        "time,A,A,B,B|0.5,11,31,21,41|2,12,32,22,42",
        "time,A,A_2,B,B_2|0.5,11,31,21,41|2,12,32,22,42",
        "time,A1,A2,B1,B2|0.5,11,31,21,41|2,12,32,22,42",
        "time,A rep 1,A rep 2,A mean,A sd,B (1),B (2)|0.5,11,31,21,1,21,41|2,12,32,22,1,22,42",
        "time,A,,B,|,1,2,1,2|0.5,11,31,21,41|2,12,32,22,42",
        ",Rep 1,,Rep 2,|time,A,B,A,B|0.5,11,21,31,41|2,12,22,32,42",
        "Replicate 1|time,A,B|0.5,11,21|2,12,22||Replicate 2|time,A,B|0.5,31,41|2,32,42",
        ",Substrate,,Main product,|time,A,A,B,B|0.5,11,31,21,41|2,12,32,22,42",
        "time,0.5,0.5,2,2|A,11,31,12,32|B,21,41,22,42",
        "time,0.5,2|A,11,12|A,31,32|B_1,21,22|B_2,41,42",
        "time,species,rep1,rep2|0.5,A,11,31|0.5,B,21,41|2,A,12,32|2,B,22,42",
    ],
)
def test_replicates(read, text):
    (data,) = read(text)
    assert by_label([data]) == {"": BOTH}
    assert "replicates" in data.notes[-1]


@pytest.mark.parametrize(
    "text",
    [
        "time,A,A_sd,B,B_sd|0.5,11,0.1,21,0.2|2,12,0.1,22,0.2",
        "time,SD_B,sd(A),mean_A,B mean|0.5,0.2,0.1,11,21|2,0.2,0.1,12,22",
        "time,A,SD,B,SD|0.5,11,0.1,21,0.2|2,12,0.1,22,0.2",
        "time,A,,B,|,mean,SD,mean,SD|0.5,11,0.1,21,0.2|2,12,0.1,22,0.2",
        ",A,A,B,B|,mean,std,mean,std|time,,,,|0.5,11,0.1,21,0.2|2,12,0.1,22,0.2",
        ",mean,,sd,|time,A,B,A,B|0.5,11,21,0.1,0.2|2,12,22,0.1,0.2",
        "time,A,,,B,,|,Mean,SD,N,Mean,SD,N|0.5,11,0.1,3,21,0.2,3|2,12,0.1,3,22,0.2,3",
        "time,A,B|0.5,11 ± 0.1,21 +/- 0.2|2,12±0.1,22±0.2",
        "time,variable,value,sd|0.5,A,11,0.1|0.5,B,21,0.2|2,A,12,0.1|2,B,22,0.2",
        "time,0.5,2|A,11,12|A_sd,0.1,0.1|B,21,22|B_sd,0.2,0.2",
        "species,stat,0.5,2|A,mean,11,12|,sd,0.1,0.1|B,mean,21,22|,sd,0.2,0.2",
        "Mean|time,A,B|0.5,11,21|2,12,22||SD|time,A,B|0.5,0.1,0.2|2,0.1,0.2",
    ],
)
def test_standard_deviations(read, text):
    assert by_label(read(text)) == {"": WITH_SIGMA}


@pytest.mark.parametrize(
    ("text", "first", "second"),
    [
        ("run,time,A,B|1,0.5,11,21|2,0.5,31,41|1,2,12,22|2,2,32,42", "run 1", "run 2"),
        ("Subject ID,time,A,B|Max,0.5,11,21|,2,12,22|Eva,0.5,31,41|,2,32,42", "Max", "Eva"),
        ("id,A_0.5,A_2,B_0.5,B_2|p,11,12,21,22|q,31,32,41,42|Mean,1,1,1,1", "p", "q"),
        ("who,A 0.5h,A 2h,B 0.5h,B 2h|p,11,12,21,22|q,31,32,41,42", "p", "q"),
        ("id,A,,B,|,0.5,2,0.5,2|p,11,12,21,22|q,31,32,41,42", "p", "q"),
        ("time,0.5,0.5,2,2|id,A,B,A,B|p,11,21,12,22|q,31,41,32,42", "p", "q"),
        ("run,variable,0.5,2|p,A,11,12|p,B,21,22|q,A,31,32|q,B,41,42", "p", "q"),
        ("run,1,1,2,2|time,0.5,2,0.5,2|A,11,12,31,32|B,21,22,41,42", "run 1", "run 2"),
        ("time,variable,s1,s2|0.5,A,11,31|0.5,B,21,41|2,A,12,32|2,B,22,42", "s1", "s2"),
        (",control,,treated,|time,A,B,A,B|0.5,11,21,31,41|2,12,22,32,42", "control", "treated"),
        ("time,A_run1,B_run1,run2_A,run2_B|0.5,11,21,31,41|2,12,22,32,42", "run1", "run2"),
        ("time,A,B,,time,A,B|0.5,11,21,,2,32,42|2,12,22,,0.5,31,41", "table 1", "table 2"),
        ("cold,,,,warm|time,A,B,,time,A,B|0.5,11,21,,2,32,42|2,12,22,,0.5,31,41", "cold", "warm"),
        ("cold|time,A,B|0.5,11,21|2,12,22||warm|time,B,A|0.5,41,31|2,42,32", "cold", "warm"),
        ("time,A,B|Run 1|0.5,11,21|2,12,22|Run 2|0.5,31,41|2,32,42", "Run 1", "Run 2"),
        ("Run,1|time,A,B|0.5,11,21|2,12,22|Run,2|time,A,B|0.5,31,41|2,32,42", "Run 1", "Run 2"),
        ("cold|,0.5,2|A,11,12|B,21,22||warm|,2,0.5|A,32,31|B,42,41", "cold", "warm"),
        ("sample,time,A,B|#1,0.5,11,21|\u3003,2,12,22|#2,0.5,31,41|\u3003,2,32,42", "#1", "#2"),
        ("# time A B|0.5 11 21|2 12 22|||0.5 31 41|2 32 42", "line 2", "line 6"),
        ("11,21,,,12,22,,NaN|31,41,,,32,42,,NaN", "line 1", "line 2"),
    ],
)
def test_two_data_sets(read, text, first, second):
    assert by_label(read(text)) == {first: ONE, second: TWO}


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("time,s1,s2|0.5,11,31|2,12,32", {}, {"s1": Y1, "s2": Y2}),
        ("time,A1,B7|0.5,11,31|2,12,32", {}, {"A1": Y1, "B7": Y2}),
        ("time,Ann,Bob|0.5,11,31|2,12,32", {"rename": {"*": "y"}}, {"Ann": Y1, "Bob": Y2}),
        ("time,pH,OD|0.5,7,11|2,7,12", {"rename": {"od": "y"}}, {"": Y1}),
        ("time,rep1,rep2,mean|0.5,11,31,21|2,12,32,22", {}, {"": sorted(Y1 + Y2)}),
        ("well,0.5,2|A1,11,12|A2,31,32", {}, {"A1": Y1, "A2": Y2}),
        ("time,0.5,2|Ann,11,12|Bob,31,32", {}, {"Ann": Y1, "Bob": Y2}),
        ("mouse,sex,Day 0.5,Day 2|1,f,11,12|2,m,31,32", {}, {"mouse 1": Y1, "mouse 2": Y2}),
        ("id,t0.5,t2|p,11,12|q,31,32", {}, {"p": Y1, "q": Y2}),
    ],
)
def test_a_problem_of_one_column(read, text, options, expected):
    assert by_label(read(text, Y, **options)) == expected


@pytest.mark.parametrize(
    "text",
    [
        "site,A,B|south,12,22|North,11,21|East,1,1",
        "site,North,South|A,11,12|B,21,22",
        ",North,South|A,11,12|B,21,22",
        "site,variable,value|North,A,11|South,A,12|South,A,|North,B,21|South,B,22",
        "A_North,A_South,B_North,B_South|11,12,21,22",
    ],
)
def test_rows_with_labels(read, text):
    assert by_label(read(text, SITES)) == {
        "": [(name, {0.5: "North", 2: "South"}[at], y) for name, at, y in ONE]
    }


@pytest.mark.parametrize(
    ("text", "words", "options"),
    [
        ("# t,cB,cA|0.5,21,11|2,22,12", "--rename 'cB=B'", {"rename": {"cA": "A", "cB": "B"}}),
        ("Zeit,A,B|0.5,11,21|2,12,22", "--rename 'Zeit=time'", {"rename": {"Zeit": "time"}}),
        ("Zeit,0.5,2|A,11,12|B,21,22", "--rename 'Zeit=time'", {"rename": {"Zeit": "time"}}),
        (
            "well,time,value|A,0.5,11|A,2,12|B,0.5,21|B,2,22",
            "'well=variable'",
            {"rename": {"well": "variable"}},
        ),
        (
            "time,name,value|0.5,x,11|0.5,B,21|2,x,12|2,B,22",
            "--rename 'x=A'",
            {"rename": {"x": "A"}},
        ),
        (
            "time,A,,B|,raw,net,|0.5,1,11,21|2,1,12,22",
            "--rename 'A raw='",
            {"rename": {"A raw": None}},
        ),
        (
            "time,A,,B,|,raw,net,raw,net|0.5,1,11,1,21|2,1,12,1,22",
            "'A raw', 'A net'",
            {"rename": {"raw": ""}},
        ),
        (
            "time,A (mM),A (g/L),B|0.5,11,1,21|2,12,1,22",
            "could each be",
            {"rename": {"A (g/L)": None}},
        ),
        (
            "time,A,A_sd,B|0.5,11,1,21|2,12,1,22",
            "line 2: B has no standard dev",
            {"rename": {"A_sd": None}},
        ),
        (
            "time,species,x,z|0.5,A,1,11|0.5,B,1,21|2,A,1,12|2,B,1,22",
            "'z=value'",
            {"rename": {"z": "value"}},
        ),
        (
            "time,A,B|30,11,21|120,12,22",
            "from 30 to 120",
            {"rename": {"time": "time (min)"}, "time_unit": "h"},
        ),
        ("time / min,A,B|30,11,21|120,12,22", "--time-unit h", {"time_unit": "h"}),
        ("time,A,B|30 min,11,21|2 h,12,22", "--time-unit", {"time_unit": "h"}),
        ("time,unit,A,B|30,min,11,21|120,min,12,22", "--time-unit", {"time_unit": "h"}),
        (
            "time,A,B|00:30:00,11,21|2:00,12,22",
            "line 2: '00:30:00' needs the unit",
            {"time_unit": "hours"},
        ),
        ("time (mm:ss),A,B|00:30,11,21|2:00,12,22", "--time-unit", {"time_unit": "min"}),
        ("time,A,B|1900.5,11,21|1902,12,22", "--time-zero", {"time_zero": "1900"}),
        (
            "time,A,B|12:00 PM,,|12:30 PM,11,21|2:00 PM,12,22",
            "--time-unit",
            {"time_unit": "h", "time_zero": "first"},
        ),
        (
            "date,time,A,B|31.01.2024,23:30,11,21|01.02.2024,01:00,12,22",
            "--time-unit",
            {"time_unit": "h", "time_zero": "2024-01-31T23:00"},
        ),
        (
            "time,A,B|1/31/2024 12:00,11,21|2/2/2024,12,22",
            "--time-unit",
            {"time_unit": "d", "time_zero": "2024-01-31"},
        ),
    ],
)
def test_the_error_names_the_option_that_settles_it(read, text, words, options):
    with pytest.raises(DataError, match=words):
        read(text)
    assert by_label(read(text, **options)) == {"": ONE}


def test_a_column_that_tells_the_rows_apart_is_never_ignored(read):
    text = "dose,time,A,B|10,0.5,11,21|10,2,12,22|20,0.5,31,41|20,2,32,42"
    with pytest.raises(DataError, match=r"'dose' \(10, 20\) tells the rows apart"):
        read(text)
    assert by_label(read(text, rename={"dose": "run"})) == {"dose 10": ONE, "dose 20": TWO}
    assert by_label(read(text, rename={"dose": "replicate"})) == {"": BOTH}


@pytest.mark.parametrize(
    ("text", "words", "options"),
    [
        ("cage,time,A,B|x,0.5,1,1|x,2,1,1|z,1,1,1|z,4,1,1", "'cage' .* tells the rows apart", {}),
        ("x,cB,cA|h,mM,mM|0.5,21,11|2,22,12", "the problem has time, A, B", {}),
        ("% t cB cA|0.5,21,11|2,22,12", "the header has t, cB, cA", {}),
        ("# x cB cA|0.5,21,11|2,22,12", "the header has x, cB, cA", {}),
        ("x,cB,cA|one|two|three|0.5,21,11|2,22,12", "the header has x, cB, cA", {}),
        ("0.5,21,11|2,22,12|time,B,A", "line 3: the header has", {}),
        (
            "flask,dose,time,A,B|1,0,1,1,1|2,0,2,1,1|3,5,1,1,1|4,5,2,1,1",
            "'dose' .* tells the rows apart",
            {},
        ),
        ("id,A_1h,B_1h,dose|p,1,2,0|p,5,6,5|q,1,2,0|q,5,6,5", "'dose' .* tells the rows apart", {}),
        ("time,rep,A,B|1,a,1,1|1,b,3,3|1,mean,2,2", "line 4: 'mean' is no replicate", {}),
        ("time,1,2|A,11,12|B,21,22|,32,34", "line 4: the row has no name", {}),
        ("time,,2,4|A,11,12,13|B,21,22,23", "column 2 has values but no heading", {}),
        (",1,2,3|A,11,12,13|B,21,22,23", "may only count the columns", {}),
        (",,Run 1,,Run 2|time,A,B,A,B|1,11,21,31,41", "only some of the names have a title", {}),
        ("time,A,A_sd (%),B,B_sd (%)|1,11,5,21,5", "is relative", {}),
        ("time;A;B|1;0.7;11;21|2;3;12;22", "one cell fewer than the rows", {}),
        ("id\tA_0.5\tB_0.5|p\t90,313\t5,709", "'90,313' could be", {}),
        ("1,11,21|2,12,22|3,1,1|4,1,1", "first column does not look like time", {}),
        ("time,A,,B,,|0.5,11,31,21,41,|2,12,32,22,42,", "column 3 have no heading", {}),
        (
            "hours since,A_1,A_2,B_1,B_2|0.5,11,31,21,41|2,12,32,22,42",
            "no column is called 'time'",
            {},
        ),
        ("id,A_1,A_2,A_3,B_1,B_2,B_3|p,1,2,3,4,5,6", "may only count the columns", {}),
        ("time,A (mM),B|0.5,1,1||time,A (uM),B|2,1,1", "units are not converted", {}),
        ("time,species,value,unit|0.5,A,1,mM|2,A,1,uM", "'A mM', 'A uM'", {}),
        (
            "time,A,B|0.5,10%,1|2,12,1",
            "line 3 has a plain number where line 2 has a percentage",
            {},
        ),
        ("time,A,B|0.5,10 ± 2%,1", "line 2: '10 ± 2%' is not a finite number", {}),
        ("time,A,A_sd,B,B_sd|0.5,1,1,1,1|2,1,0,1,1", "line 3: A has a standard deviation of 0", {}),
        ("time,A,B|<0.5,1,1", "line 2: '<0.5' is not a finite number", {}),
        ("time,A,B|09:30:00,1,1|11:00:00,1,1", "--time-zero first", {"time_unit": "h"}),
        ("time,A,B|2024-01-31,1,1", "--time-zero", {"time_unit": "d"}),
        ("time,A,B|23:30,1,1|00:30,1,1", "midnight", {"time_unit": "h", "time_zero": "first"}),
        ("time,A,B|0:30,1,1|2:00,1,1", "or minutes and seconds", {"time_unit": "min"}),
        (
            "time,A,B|01/02/2024,1,1|01/03/2024,1,1",
            "day or the month",
            {"time_unit": "d", "time_zero": "first"},
        ),
    ],
)
def test_a_doubt_is_an_error(read, text, words, options):
    with pytest.raises(DataError, match=words):
        read(text, **options)


@pytest.mark.parametrize(
    ("options", "word"),
    [
        ({"rename": {"x": "C"}}, "'C'"),
        ({"time_unit": "furlong"}, "'furlong'"),
        ({"time_zero": "noon"}, "'noon'"),
    ],
)
def test_an_option_without_meaning_is_refused(read, options, word):
    with pytest.raises(OptionError, match=word):
        read("time,A,B|0.5,1,1", **options)


def test_the_notes_say_what_was_used_and_what_was_not(read):
    (data,) = read(
        "time / h,A,pH,B|0,1,7,1|0.5,11,7,<0.01|2,12,7,22|Mean,1,1,1", rename={"cA": "A"}
    )
    assert data.notes == [
        "Read the columns time / h, A, B.",
        "Ignored the column pH; left out '<0.01' on line 3 (--censored fits such limits); "
        "skipped line 5; found no cA to rename; left out time 0, outside the surrogate's 0.5 to 4.",
    ]
    assert not data.warnings


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,A|0.5,1|2,1", "no B"),
        ("time,A,B,exclude|0.5,1,1,0|2,1,1,1", "'exclude' may mark rows"),
        ("time,A (log10),B|0.5,1,1", "unconverted"),
        ("time,A,B|0.5,-999,1|2,1,1", "Line 2 has -999"),
        ("time,A,B|0.5,1,1|Zeit,cB,cA|1,1,1|2,1,1", "A table was not read: line 3"),
        ("time,A,B|0.5,1,1|6,1,1|8,1,1", "runs from 0.5 to 8"),
    ],
)
def test_a_likely_mistake_is_a_warning(read, text, words):
    (data,) = read(text)
    assert words in data.warnings[0]
    assert data.warnings[0] in data.notes


def test_names_with_signs_are_names(read):
    odd = surrogate_for("t (h)", TIMES, ["% conv", "k_{cat}"])
    expected = [("% conv", 0.5, 84.5), ("k_{cat}", 0.5, 2)]
    assert by_label(read("% conv,t (min),k_{cat}|84.5%,30,2", odd)) == {"": expected}
    assert by_label(read("t,0.5,1|% conv,84.5,|k_{cat},2,", odd)) == {"": expected}


def test_a_unit_is_no_name(read):
    (data,) = read("t,S,I|s,1/l,1/l|1,3,4", surrogate_for("t", TIMES, "SI"))
    assert by_label([data]) == {"": [("I", 1, 4), ("S", 1, 3)]}


def test_names_that_share_their_start_are_kept_apart(read):
    ratio = surrogate_for("t (s)", TIMES, ["A", "A/B", "T (K)"])
    expected = [("A", 1, 2, 0.2), ("A/B", 1, 3, 0.3), ("T (K)", 1, 4, 0.4)]
    assert by_label(read("T,t,A,A/B,A_sd,A/B_sd,T_sd|4,1,2,3,0.2,0.3,0.4", ratio)) == {"": expected}
    with pytest.raises(DataError, match=r"nothing is called 'c \(x=2\)'"):
        read("t,c (x=1),c (x=3)|1,2,3", surrogate_for("t", TIMES, ["c (x=1)", "c (x=2)"]))


def test_declared_replicates_keep_their_rows(read):
    declared = surrogate_for("time", [1.0, 1.0, 2.0, 2.0], "y")
    (data,) = read("run,time,y|1,1,11|1,2,12|2,1,31|2,2,32", declared)
    assert data.y.tolist() == [11, 31, 12, 32]
    assert data.surrogate is declared
