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
mod fathom;
mod fetching;
mod files;
mod format;
mod helpscout;
mod index;
mod job_admin;
mod jobs;
mod limits;
mod meaning;
mod openai;
mod openapi;
mod properties;
mod providers;
mod purge;
mod queue;
mod queue_faults;
mod queue_views;
mod rag;
mod repair;
mod routes;
mod routing;
mod search;
mod shares;
mod sign_in;
mod simulation;
mod sources;
mod stores;
mod streams;
mod support;
mod tokens;
mod tools;
mod topics;
mod transfer;
mod users;
