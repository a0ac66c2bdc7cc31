"""`Model`, which is checked and immutable data, and `CompiledModel`, which is what computations take."""
