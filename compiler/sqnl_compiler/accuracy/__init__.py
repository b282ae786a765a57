"""The measured error of a compiled network against the float model that its folder keeps.

`reference` is that model, and `measurement` runs both on some inputs. `causes` finds where a large error arises,
`probes` tries inputs unlike the samples, and `findings` and `plot` tell the user.
"""
