"""The importer of ONNX files. Needs the onnx and onnxruntime packages.

`model.read` is the way in. It does not match nodes against patterns, which differ from exporter to exporter:

1. `files`, `rewrites` and `quantised` open the model, and put it in one plain form.
2. `inputs` chooses a trial input, and `trial` runs the nodes on it, one by one, in ONNX Runtime (`runtime`).
3. `layouts` lists which axes may be the steps and which the values. For each choice, `trace` follows every value by a
   label (`labels`, `steps`), with a reader for each kind of node (`operators`). What a tensor computes at one step is
   then an affine map (`algebra`) of `atoms`. `curves` and `cell_matching` recognise activations and cells.
4. `part` finds the results, and `states` the state that a streaming file is handed. `building` makes the float graph.
5. `playing` runs the file on the samples, for the check. If the file is refused, `cuts` finds what to offer.
"""
