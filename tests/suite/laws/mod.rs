//! Laws that hold between different decks, which catch the faults that all engines share.

mod export;
mod parts;
