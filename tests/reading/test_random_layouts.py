"""One truth, in random layouts and spellings, gives its records or an error with the cause."""

import csv
import io
import random
import re

import openpyxl
import pytest
from reading.tables import read_text, records, surrogate_for

from trom.errors import DataError

OWN_TIMES = [0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0]
NAMES = [
    ("A", "B"),
    ("glucose", "lactate", "X"),
    ("y1", "y2"),
    ("CO", "CO2"),
    ("% conv", "k_{cat}"),
    ("signal",),
]
SURROGATES = {names: surrogate_for("time", OWN_TIMES, names) for names in NAMES}
CAUSES = (
    "could be .* or .*--decimal|may only count the columns|one cell fewer than the rows|--rename '"
)


class Writer:
    """`truth` maps (run, column, time, replicate) to (value, sigma), unless it is missing."""

    def __init__(self, seed):
        self.random = draw = random.Random(seed)
        self.names = draw.choice(NAMES)
        self.runs = draw.choice([["s1"], ["s1"], ["s1", "s2"], ["s1", "s2", "s3"]])
        self.times = sorted(
            draw.sample(OWN_TIMES + draw.choice([[], [0.7, 2.25, 5.1]]), draw.randint(3, 6))
        )
        self.replicates = range(draw.choice([1, 1, 2, 3]))
        self.statistics = draw.choice([[0], [0], [0, 1]])
        self.keys = [
            (run, time, copy)
            for run in self.runs
            for copy in self.replicates
            for time in self.times
        ]
        digits = draw.choice([2, 3, 4])
        self.truth = {
            (run, name, time, copy): (
                round(draw.uniform(-9, 99), digits),
                round(draw.uniform(0.1, 2), digits),
            )
            for run, time, copy in self.keys
            for name in self.names
            if time in self.times[:2] or draw.random() > 0.15
        }
        self.time = draw.choice(["time", "Time", "t", "time / h", "Time (h)", "time [h]", "time_h"])
        self.run = draw.choice(["run", "Sample", "subject_id", "ID", "Experiment"])
        spelling = draw.choice(["{}", "{}", "[{}]", "{} (mM)", "{} / mM", " {} "])
        sigma = draw.choice(["{}_sd", "{}_sigma", "{} SD", "sd_{}", "{} (sd)", "{}_err"])
        self.spelled = lambda name, statistic: (sigma if statistic else spelling).format(name)
        self.gap = draw.choice(["", "", "NA", "NaN", "n.d.", "<0.01", "-"])

    def cell(self, run, name, time, copy, statistic):
        return self.truth.get((run, name, time, copy), (self.gap, ""))[statistic]

    def quantities(self):
        return self.shuffled(
            [(name, statistic) for name in self.names for statistic in self.statistics]
        )

    def shuffled(self, items):
        return self.random.sample(items, len(items)) if self.random.random() < 0.5 else items

    def wide(self, keys=None, labelled=True):
        quantities, keys = self.quantities(), keys or self.keys
        rows = [[self.run, self.time, *(self.spelled(*quantity) for quantity in quantities)]]
        for run, time, copy in self.shuffled(keys):
            rows.append(
                [
                    run,
                    time,
                    *(
                        self.cell(run, name, time, copy, statistic)
                        for name, statistic in quantities
                    ),
                ]
            )
        if not labelled or (len(self.runs) == 1 and self.random.random() < 0.7):
            rows = [row[1:] for row in rows]
        return rows

    def wide_in_any_order(self):
        rows = self.wide()
        if self.random.random() < 0.3:
            rows = [
                [*row, self.random.random() if number else "pH"] for number, row in enumerate(rows)
            ]
        order = self.shuffled(list(range(len(rows[0]))))
        rows = [[row[place] for place in order] for row in rows]
        if self.random.random() < 0.3:  # row names, as pandas or R write them
            rows = [
                [""] * self.random.randint(0, 1) + rows[0],
                *([at, *row] for at, row in enumerate(rows[1:], 1)),
            ]
        return rows

    def long(self):
        words = [
            self.random.choice(choices)
            for choices in (["variable", "species", "what"], ["value", "measurement"])
        ]
        rows = [
            [
                run,
                time,
                name,
                *(self.cell(run, name, time, copy, statistic) for statistic in self.statistics),
            ]
            for run, time, copy in self.keys
            for name in self.names
        ]
        rows = [[self.run, self.time, *words, "sd"][: len(rows[0])], *self.shuffled(rows)]
        order = self.shuffled(list(range(len(rows[0]))))
        return [[row[place] for place in order] for row in rows]

    def transposed(self):
        times = self.shuffled(self.times)
        rows = [[self.run, self.random.choice([self.time, "variable"]), *times]] + [
            [
                run,
                self.spelled(name, statistic),
                *(self.cell(run, name, time, copy, statistic) for time in times),
            ]
            for run in self.runs
            for copy in self.replicates
            for name, statistic in self.quantities()
        ]
        return rows if len(self.runs) > 1 else [row[1:] for row in rows]

    def in_rows(self):
        pattern = self.random.choice(["{}_{:g}", "{} t={:g}", "{}_{:g}h"])
        columns = [(*quantity, time) for quantity in self.quantities() for time in self.times]
        return [
            [
                self.run,
                *(
                    pattern.format(name + "_sd" * statistic, time)
                    for name, statistic, time in columns
                ),
            ]
        ] + [
            [
                run,
                *(self.cell(run, name, time, copy, statistic) for name, statistic, time in columns),
            ]
            for run in self.runs
            for copy in self.replicates
        ]

    def in_columns(self):
        columns = [(run, *quantity) for run in self.runs for quantity in self.quantities()]
        above = [
            run if at == 0 or run != columns[at - 1][0] else ""
            for at, (run, *_) in enumerate(columns)
        ]
        return [
            ["", *above],
            [self.time, *(self.spelled(*quantity) for _, *quantity in columns)],
        ] + [
            [
                time,
                *(self.cell(run, name, time, copy, statistic) for run, name, statistic in columns),
            ]
            for time in self.times
            for copy in self.replicates
        ]

    def replicates_in_columns(self):
        pattern = self.random.choice(["{}_{}", "{} rep{}", "{} ({})"])
        columns = [
            (name, copy, statistic)
            for name, statistic in self.quantities()
            for copy in self.replicates
        ]
        if len(self.replicates) == 1:
            return self.wide()
        names = [
            pattern.format(name + "_sd" * statistic, copy + 1) for name, copy, statistic in columns
        ]
        return [[self.run, self.time, *names]] + [
            [
                run,
                time,
                *(self.cell(run, name, time, copy, statistic) for name, copy, statistic in columns),
            ]
            for run in self.runs
            for time in self.times
        ]

    def tables(self):
        return {
            run: self.wide([key for key in self.keys if key[0] == run], labelled=False)
            for run in self.runs
        }

    def blocks(self):
        return [row for run, table in self.tables().items() for row in ([run], *table, [])]

    def side_by_side(self):
        tables = [
            [[run] + [""] * (len(table[0]) - 1), *table] for run, table in self.tables().items()
        ]
        return [
            [cell for part in parts for cell in (*part, "")] for parts in zip(*tables, strict=True)
        ]

    def content(self):
        layouts = "wide_in_any_order long transposed in_rows in_columns "
        layouts += "replicates_in_columns blocks side_by_side"
        self.layout = self.random.choice([*layouts.split(), "sheets"])
        if self.layout == "sheets":
            return self.as_workbook(self.tables())
        above = self.random.choice(
            [[], [], [["Kinetics, 3 May"], []], [["# exported"]], [["Operator", "Ann"], []]]
        )
        rows = [
            *above,
            *getattr(self, self.layout)(),
            *self.random.choice([[], [], [[], ["Source: the lab"]]]),
        ]
        return (
            self.as_workbook({"Data": rows}) if self.random.random() < 0.1 else self.as_text(rows)
        )

    def as_text(self, rows):
        delimiter, mark = self.random.choice([",.", ";,", ";.", "\t.", "\t,", "|."])
        form, text = self.random.choice(["{:.10g}", "{:.4f}", "{:.7e}"]), io.StringIO()
        quoting = self.random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        csv.writer(text, delimiter=delimiter, quoting=quoting).writerows(
            [
                form.format(cell).replace(".", mark) if isinstance(cell, float) else cell
                for cell in row
            ]
            for row in rows
        )
        return text.getvalue().encode(
            self.random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
        )

    def as_workbook(self, sheets):
        book, raw = openpyxl.Workbook(), io.BytesIO()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append([None if cell == "" else cell for cell in row])
        book.save(raw)
        return raw.getvalue()

    def expected(self):
        found = {run: [] for run in self.runs}
        for (run, name, time, _), numbers in self.truth.items():
            found[run].append((name, time, *numbers[: len(self.statistics)]))
        return {run: sorted(rows) for run, rows in found.items()}


def outcome(seed, folder):
    """Whether it was read; a wrong value, or an error without its cause, fails."""
    writer = Writer(seed)
    try:
        found = read_text(folder, writer.content(), SURROGATES[writer.names])
    except DataError as error:
        assert re.search(CAUSES, str(error)), (seed, writer.layout, str(error))
        return False
    labels = [data.name.rpartition("[")[2][:-1] if len(found) > 1 else "s1" for data in found]
    assert dict(zip(labels, map(records, found), strict=True)) == writer.expected(), (
        seed,
        writer.layout,
    )
    return True


@pytest.mark.parametrize("start", [0, 250])
def test_any_layout_gives_the_truth_or_names_the_cause(tmp_path, start):
    assert sum(outcome(seed, tmp_path) for seed in range(start, start + 250)) >= 240
