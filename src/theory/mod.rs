//! Closed forms from the literature on plane noise.
