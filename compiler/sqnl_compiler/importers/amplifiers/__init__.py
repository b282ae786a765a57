"""Models of amplifiers and effects, stored as JSON: RTNeural's, GuitarML's and Neural Amp Modeler's.

They need nothing but NumPy. `model.read` tells the formats apart by their keys.
"""
