"""The way from a model file to `sqnl.export`: it picks the LSTM layers out of what the importers read."""
