"""TFLite models, float and int8. They need the package `tflite`, which is only the schema, and not TensorFlow.

`files` reads the flatbuffer, and `model` makes a program of its operators for `importers.tracing`. `operators` has the
table of operators. `interpreter` checks the reading in LiteRT, where that is installed.
"""
