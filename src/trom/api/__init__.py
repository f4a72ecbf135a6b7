"""The front doors: they check arguments and match labels, and the layers below see one form."""
