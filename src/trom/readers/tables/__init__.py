"""From sheets of cells to records, whatever the layout."""
