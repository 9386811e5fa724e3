//! Numbers read off a result.
