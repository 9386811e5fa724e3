//! The solvers against closed forms and each other.
