//! Decides what to search for: the question as it stands, or together with what a follow-up refers to.

use super::exchange::Turn;
use crate::documents::Filter;
use crate::search::{Meaning, Query, Terms};
use crate::text::{folded_words, is_listed, words};

/// A question with more words of substance than this stands by itself, whatever pronouns it has.
const MAX_FOLLOW_UP_TERMS: usize = 4;

const PRONOUNS: &str = "it its they them their that this those these he she him his her \
    es er sie ihn davon dafur il elle ils cela eso hij ze dat";
const OPENERS: &[&[&str]] =
    &[&["and"], &["but"], &["also"], &["what", "about"], &["how", "about"], &["und"], &["et"], &["y"]];

pub struct Search {
    pub query: Query,
    /// A pronoun has pointed at this document, so the question's words need not find it.
    pub is_subject_known: bool,
}

impl From<Query> for Search {
    fn from(query: Query) -> Self {
        Self { query, is_subject_known: false }
    }
}

/// The searches that may answer a question, the most likely first.
pub fn searches(question: Query, history: &[Turn]) -> Vec<Search> {
    let Some(last) = history.last().filter(|_| is_follow_up(&question.text)) else { return vec![question.into()] };
    // A run of follow-ups all refer to the question that began it.
    let topic = history.iter().rev().find(|earlier| !is_follow_up(&earlier.question)).unwrap_or(last);
    let with_topic = Query { text: format!("{} {}", question.text, topic.question), ..question.clone() };

    let cited = history.iter().rev().find_map(|earlier| {
        let first = earlier.citations.first()?;
        earlier.sources.iter().find(|source| source.document_number == first.document_number)
    });
    let is_within_filter = |id| question.filter.document_ids.as_ref().is_none_or(|ids| ids.contains(id));
    let in_cited_document = cited.filter(|source| is_within_filter(&source.document_id)).map(|source| Query {
        meaning: Some(Meaning::Text(format!("{}: {}", source.title, question.text))),
        filter: Filter { document_ids: Some(vec![source.document_id.clone()]), ..question.filter.clone() },
        ..question.clone()
    });
    match in_cited_document {
        // "When does it end?" keeps the document and asks something new, so the old question's words would mislead.
        Some(query) if has_pronoun(&question.text) => {
            // With a single word of substance it could be answered from any document, and would be about none.
            let may_stand_alone = Terms::new(&question.text, &[]).len() > 1;
            [Search { query, is_subject_known: true }]
                .into_iter()
                .chain(may_stand_alone.then(|| question.into()))
                .collect()
        }
        // "And the deposit?" may be about that document, ask the old question of another, or change the subject.
        Some(query) => vec![query.into(), with_topic.into(), question.into()],
        None => vec![with_topic.into(), question.into()],
    }
}

fn is_follow_up(question: &str) -> bool {
    let words = folded_words(question);
    let has_opener = OPENERS.iter().any(|opener| words.get(..opener.len()).is_some_and(|start| start == *opener));
    (has_opener || has_pronoun(question))
        && Terms::new(question, &[]).len() <= MAX_FOLLOW_UP_TERMS + usize::from(has_opener)
}

fn has_pronoun(question: &str) -> bool {
    words(question).iter().any(|word| is_listed(PRONOUNS, &word.folded()) && &question[word.range.clone()] != "IT")
}
