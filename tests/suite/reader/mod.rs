//! Decks as people write and save them.
