"""What traces a branch: the native kernels or PyCont, behind one protocol."""
