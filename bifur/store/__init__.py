"""HDF5 files. The layout is described in docs/hdf5.md."""
