"""Where the specification of PEtab's measurement table differs from what people usually mean.

Conditions are always data sets of their own, and an empty one is a condition too. The noise
parameters are a standard deviation only if they are single numbers. Other columns are remarks.
"""

from dataclasses import replace

from trom._support.text import name_key
from trom.readers.notes import Notes
from trom.readers.tables.meaning import Role
from trom.readers.tables.numbers import is_number
from trom.readers.tables.table import Table

_CONDITIONS = ("preequilibrationconditionid", "simulationconditionid", "experimentid", "modelid")


def with_petab_rules(table: Table, notes: Notes) -> Table:
    """Any other table stays as it is."""
    place_of = {name_key(heading.text): place for place, heading in enumerate(table.headings)}
    if not {"observableid", "measurement"} <= set(place_of):
        return table
    headings = list(table.headings)
    cells = list(table.cells)
    for key, place in place_of.items():
        heading = headings[place]
        if key in _CONDITIONS and not heading.is_renamed:
            headings[place] = heading._replace(role=Role.RUN, keeps_gaps=True)
        elif key in ("datasetid", "observableparameters", "noiseparameters"):
            is_unknown = heading.role is Role.UNKNOWN
            headings[place] = heading._replace(role=Role.IGNORED) if is_unknown else heading
    runs = [cells[place] for place, heading in enumerate(headings) if heading.role is Role.RUN]
    conditions = [tuple(run[row] for run in runs) for row in range(len(table.lines))]

    noise = place_of.get("noiseparameters")
    if noise in table.places(Role.SIGMA):
        pairs = list(zip(conditions, cells[noise], strict=True))
        incomplete = {condition for condition, cell in pairs if not is_number(cell)}
        cells[noise] = tuple("" if condition in incomplete else cell for condition, cell in pairs)
        if cells[noise] != table.cells[noise]:
            notes.unused("ignored noiseParameters where they are not one number for each value")

    parameters = place_of.get("observableparameters")
    if parameters in table.places(Role.UNKNOWN):
        curves = list(zip(conditions, cells[place_of["observableid"]], strict=True))
        if len(set(zip(curves, cells[parameters], strict=True))) > len(set(curves)):
            notes.warn(
                "The observableParameters differ between the rows of one observable. They were "
                "not applied, so those values may be on different scales."
            )
    return replace(table, headings=headings, cells=cells)
