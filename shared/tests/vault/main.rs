//! The product through its HTTP router, on a fresh laptop store each time. Tests step the jobs and move the clock
//! instead of sleeping.
#![cfg(test)]

mod access;
mod answers;
#[path = "../contracts/mod.rs"]
mod contracts;
mod counts;
mod credits;
mod documents;
mod files;
mod format;
mod index;
mod jobs;
mod limits;
mod meaning;
mod openapi;
mod properties;
mod providers;
mod purge;
mod repair;
mod search;
mod shares;
mod sign_in;
mod simulation;
mod stores;
mod support;
mod tokens;
mod topics;
mod transfer;
mod users;
