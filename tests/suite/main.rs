//! The product, tried from outside. One binary, so that it links once.

mod board;
mod command;
mod design;
mod engine;
mod kicad;
mod laws;
mod papers;
mod reader;
mod support;
mod sweep;
