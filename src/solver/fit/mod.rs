//! Rational fits to sampled responses.
