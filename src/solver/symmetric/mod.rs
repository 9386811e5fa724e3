//! Sparse factors of symmetric matrices, real or complex.
