"""The importer of Keras files. Needs h5py."""
