"""Keras 2 and Keras 3 models, from .keras and .h5 files. They need h5py, and neither Keras nor TensorFlow.

`files` opens a file, `calls` reads which layer is called on what, and `model` makes a program of those calls for
`importers.tracing`. `layers` has the table of the layers, and of the operations on tensors, such as
`x[:, -1]`. No code in a file is ever run.
"""
