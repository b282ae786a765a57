"""From a float model to the narrowest integer network that stays near it.

`samples` divides the samples, `calibration` runs them through the float model, and `ranges` gives each value a range.
`lowering` makes the integer network, with `weights` for the rounding and `schedule` for the timing. `evaluation` and
`augmentation` measure its error, and `search` chooses the widths. `trained` keeps the widths of a model that was
trained on the hardware's bits. `report` tells the user.
"""
