//! The built `docvault` binary, from outside.
#![cfg(test)]

mod commands;
mod parsers;
mod program;
mod server;
