"""From a user's file or frame to labelled values.

Step 1 turns every layout into records of (data set, column, index, value, sigma):

    sources/     a file, frame or array  -> sheets of cells
    tables/      a sheet                 -> blocks -> the role of each column -> entries -> records

Step 2 knows nothing of layouts:

    outputs      records                 -> one `Measurement` for each data set
    resampling   a surrogate's own rows  -> the rows that were measured

`read` joins the two, and `notes` collects what the report says about them.
"""
