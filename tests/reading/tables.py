"""Surrogates with a given layout, files to read, and what was read as plain records."""

import io

import numpy as np
import openpyxl
from maps import random_train, unit_box

import trom
from trom.problem import read_data
from trom.runners.layout import Layout


def surrogate_for(index="t", at=(0.5, 1.0, 2.0), columns=("A", "Bé")):
    layout = Layout(index, list(at), list(columns))
    train = random_train((np.prod(layout.shape), 2), 1, 0)
    return trom.Surrogate(
        trom.Grid(unit_box(1), 2), train, metadata=layout.as_metadata() if columns else None
    )


def workbook(merged=(), **sheets):
    book, raw = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for cells in merged:
        sheet.merge_cells(cells)
    book.save(raw)
    return raw.getvalue()


def read_text(folder, content, surrogate, **options):
    (path := folder / "data.csv").write_bytes(
        content.encode() if isinstance(content, str) else content
    )
    return read_data(path, surrogate, **options)


def records(data):
    """Sorted (column, index, value), each with its sigma if there are any."""
    layout, found = data.layout, []
    assert len(data.y) == len(data.surrogate.basis)
    for place in np.flatnonzero(~np.isnan(data.y)):
        row, column = divmod(place, layout.shape[1])
        index = round(layout.at[row], 9) if layout.numeric else layout.at[row]
        sigma = () if data.sigma is None else (round(data.sigma[place], 9),)
        found.append(
            (
                layout.columns[column] if layout.columns else column,
                index,
                round(data.y[place], 9),
                *sigma,
            )
        )
    return sorted(found)


def by_label(measurements):
    return {data.name.partition("[")[2][:-1]: records(data) for data in measurements}
