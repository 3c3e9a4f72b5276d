//! The built `docvault` binary, from outside.
#![cfg(test)]

mod commands;
mod faults;
mod moving;
mod parsers;
mod program;
mod server;
mod sources;
