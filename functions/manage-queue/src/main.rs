//! Serves the queue, sources and connectors, runs the scheduled sweep, and makes a stack's first API key.

use docvault_shared::lambda;

fn main() -> Result<(), lambda::Error> {
    lambda::run(lambda::manage)
}
