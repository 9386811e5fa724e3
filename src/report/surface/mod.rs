//! Pictures of boards, maps and modes.
