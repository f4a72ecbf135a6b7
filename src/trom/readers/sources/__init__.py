"""Files, frames and arrays as sheets of cells. Nothing here knows what a cell means."""
