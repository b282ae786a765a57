"""The importer of ONNX files. Needs the onnx and onnxruntime packages."""
