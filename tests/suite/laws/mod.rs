//! Laws that hold between different decks, which catch the faults that all engines share.

mod bandwidth;
mod export;
mod parts;
mod sweep_density;
mod uic_parts;
