//! Boards against closed forms and physical laws.
