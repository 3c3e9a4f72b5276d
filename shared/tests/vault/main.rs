//! The product through its HTTP router, on a fresh laptop store each time. Tests step the jobs and move the clock
//! instead of sleeping.
#![cfg(test)]

mod access;
mod answers;
mod attachments;
#[path = "../contracts/mod.rs"]
mod contracts;
mod conversations;
mod counts;
mod credits;
mod doctor;
mod documents;
mod files;
mod format;
mod index;
mod jobs;
mod limits;
mod meaning;
mod openai;
mod openapi;
mod properties;
mod providers;
mod purge;
mod rag;
mod repair;
mod routing;
mod search;
mod shares;
mod sign_in;
mod simulation;
mod stores;
mod streams;
mod support;
mod tokens;
mod tools;
mod topics;
mod transfer;
mod users;
