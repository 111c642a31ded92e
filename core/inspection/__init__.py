"""An account of what is read from a file or a recipe's files, with no model built.

`reading` makes an `Inspection`, `report` words it, and `plan` draws it.
"""
