//! Finds a question's sources, and writes the answer at once if it needs no model.

use super::asked::Asked;
use super::exchange::NO_ANSWER;
use super::grounds::Grounds;
use super::quoting::{self, Quoted};
use super::retrieval::{self, Search};
use super::{Citation, figures};
use crate::documents::Filter;
use crate::error::Result;
use crate::models::estimate_tokens;
use crate::search::{Found, Hit, Query, Terms, Understanding, find_with_inference};
use crate::text::first_chars;

#[derive(Default)]
pub struct Plan {
    pub grounds: Grounds,
    pub terms: Terms,
    pub filter: Filter,
    pub warnings: Vec<String>,
    /// `None` leaves the answer to a model.
    pub written: Option<Written>,
}

#[derive(Default)]
pub struct Written {
    pub text: String,
    pub citations: Vec<Citation>,
    pub confidence: f32,
}

impl Asked {
    pub async fn plan(&self) -> Result<Plan> {
        let Self { request, route, .. } = self;
        if !request.grounding.is_on || self.query.text.is_empty() {
            return Ok(Plan::default());
        }
        if self.attachments.is_empty()
            && !request.needs_a_writer()
            && let Some(plan) = figures::answer(self).await?
        {
            return Ok(plan);
        }
        let searches = retrieval::searches(self.query.clone(), &self.memory.turns);
        if route.cards[0].id.is_hosted() {
            self.plan_for_model(&searches).await
        } else {
            self.plan_quotes(&searches).await
        }
    }

    /// A model can choose for itself, so each search gets its share of the sources.
    async fn plan_for_model(&self, searches: &[Search]) -> Result<Plan> {
        let (mut plan, mut room) = (Plan::default(), self.room_for_sources());
        for (number, Search { query, .. }) in (1..).zip(searches) {
            // "Summarise this" has no word in common with its attachment.
            let query = Query { browse: !self.attachments.is_empty(), ..query.clone() };
            let (found, used) = find_with_inference(&self.vault, &self.caller, &query, &self.understanding).await?;
            for hit in &found.hits {
                let (text, before) = (self.fitting(hit, room, plan.grounds.is_empty()), plan.grounds.len());
                if let Some(text) = text.filter(|_| before < (query.limit * number).div_ceil(searches.len())) {
                    plan.grounds.add_hit(&self.vault, hit, text).await?;
                    room = room.saturating_sub(estimate_tokens(text) * (plan.grounds.len() - before) as u64);
                }
            }
            (plan.terms, plan.filter, plan.warnings) = (found.terms, used, found.warnings);
        }
        if plan.grounds.is_empty() && !self.has_more_than_sources() {
            plan.written = Some(Written::declining());
        }
        Ok(plan)
    }

    /// In tokens.
    fn room_for_sources(&self) -> u64 {
        let in_context = self.route.cards[0].context_tokens.saturating_sub(self.request.answer_tokens().into()) / 2;
        self.request.grounding.max_tokens.map_or(in_context, |wanted| wanted.min(in_context))
    }

    /// The section, or else its passage. The best hit is cut to fit rather than left out.
    fn fitting<'a>(&self, hit: &'a Hit, room: u64, is_best: bool) -> Option<&'a str> {
        let section = self.request.grounding.reads_sections.then_some(hit.entry.text.as_str());
        let whole = section.into_iter().chain([hit.passage_text()]).find(|text| estimate_tokens(text) <= room);
        whole.or(is_best.then(|| first_chars(hit.passage_text(), 3 * room as usize)))
    }

    /// Whether a model would have anything to answer from.
    fn has_more_than_sources(&self) -> bool {
        let Self { request, memory, attachments, .. } = self;
        request.needs_a_writer()
            || request.situation.context.is_some()
            || request.grounding.recalls_episodes
            || !(request.tools.is_empty() && memory.turns.is_empty() && attachments.is_empty())
    }

    /// From the first search that yields an answer, or else the last.
    pub async fn plan_quotes(&self, searches: &[Search]) -> Result<Plan> {
        let uninferred = Understanding { inferred: Filter::default(), ..self.understanding.clone() };
        let has_inferred = self.understanding.inferred != Filter::default();
        let understandings = [&self.understanding].into_iter().chain(has_inferred.then_some(&uninferred));
        let ((mut found, mut filter), mut quoted) = (<(Found, Filter)>::default(), None);
        'searching: for understanding in understandings {
            for Search { query, is_subject_known } in searches {
                (found, filter) = find_with_inference(&self.vault, &self.caller, query, understanding).await?;
                quoted = quoting::choose(&self.query.text, &found, *is_subject_known).await;
                if quoted.is_some() {
                    break 'searching;
                }
            }
        }
        let (mut grounds, mut numbers) = (Grounds::default(), Vec::new());
        for hit in &found.hits {
            numbers.extend(grounds.add_hit(&self.vault, hit, &hit.entry.text).await?);
        }
        let written = quoted.map_or_else(Written::declining, |quoted| Written::quoting(quoted, &numbers, &grounds));
        Ok(Plan { grounds, terms: found.terms, filter, warnings: found.warnings, written: Some(written) })
    }
}

impl Written {
    fn declining() -> Self {
        Self { text: NO_ANSWER.into(), ..Self::default() }
    }

    /// `numbers` has the source of each hit.
    fn quoting(Quoted { quotes, confidence }: Quoted, numbers: &[usize], grounds: &Grounds) -> Self {
        let claims: Vec<_> = quotes.iter().map(|quote| format!("{} [{}]", quote.shown, numbers[quote.hit])).collect();
        let citations = quotes.into_iter().filter_map(|quote| {
            let ground = grounds.numbered(numbers[quote.hit])?;
            Some(ground.source.cite(&ground.text[quote.range]))
        });
        Self { text: claims.join("\n"), citations: citations.collect(), confidence }
    }
}
