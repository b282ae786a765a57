"""The older path, from a float LSTM to `sqnl_lstm_layer`. Nothing newer borrows from it."""
