//! Tables, measures and maps.
