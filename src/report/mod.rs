//! Plots, maps and the page.
