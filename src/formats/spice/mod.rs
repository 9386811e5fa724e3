//! A circuit and its boards, written as plain SPICE.
