//! Bytes become cards that remember where they stood.
