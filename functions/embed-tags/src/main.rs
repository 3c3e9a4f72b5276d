//! Embeds a team's new tags and merges near-synonyms.

use docvault_shared::lambda;
use docvault_shared::pipeline::EmbedTags;

fn main() -> Result<(), lambda::Error> {
    lambda::run(|vault| lambda::consume(vault, EmbedTags))
}
