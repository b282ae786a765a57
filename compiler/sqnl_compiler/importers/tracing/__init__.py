"""From a list of operations on tensors, as Keras and TFLite store a model, to the float graph.

A tensor may have any rank, while a node of the graph is a sequence of vectors. So each value of a tensor gets a label:
its node, its step and its column (`labels`). An operation that only moves values, such as a reshape or a slice, is run
on the labels by NumPy. One that computes asks `signals` for the node that its labels describe, and `tracer` adds it
to the graph.

A reader gives a `program.Program`, and `cuts.read` does the rest. It finds which axis of the input is time
(`layouts`), follows the state from call to call (`states`), and offers a cut if a part is refused.
"""
