//! Recalls what the caller has asked and been told in their other conversations.

use futures::future::try_join_all;

use super::asked::Asked;
use super::conversations;
use super::exchange::{self, Exchange, Turn};
use crate::error::Result;
use crate::search::{Prepared, Terms};
use crate::text::Language;

const CONVERSATIONS: usize = 20;
const EXCHANGES_OF_EACH: usize = 5;
const MAX_EPISODES: usize = 3;
const MIN_COVERAGE: f32 = 0.3;

/// The recent turns that have most words in common with the question.
pub async fn recall(Asked { vault, caller, session, query, .. }: &Asked) -> Result<Vec<Turn>> {
    let mut others = conversations::list(vault, caller).await?;
    others.retain(|other| other.session_id != *session);
    others.truncate(CONVERSATIONS);
    let latest = others.iter().map(|other| async {
        let mut exchanges = Exchange::latest(vault, caller, &other.session_id, EXCHANGES_OF_EACH).await?;
        // What a conversation's own files say stays in it.
        exchanges.retain(|exchange| exchange.attachments.is_empty());
        exchange::withhold(vault, caller, &mut exchanges).await.map(|_| exchanges)
    });
    let language = Language::detect(&query.text).unwrap_or(Language::ENGLISH);
    let terms = Terms::new(&query.text, &[language]);
    let coverage =
        |turn: &Turn| terms.coverage(&Prepared::new(&format!("{}\n{}", turn.question, turn.answer), language));
    let turns = try_join_all(latest).await?.into_iter().flatten().map(|exchange| exchange.turn);
    let mut scored: Vec<_> =
        turns.map(|turn| (coverage(&turn), turn)).filter(|(score, _)| *score >= MIN_COVERAGE).collect();
    scored.sort_by(|a, b| b.0.total_cmp(&a.0));
    Ok(scored.into_iter().take(MAX_EPISODES).map(|(_, turn)| turn).collect())
}
