//! An answer as far as it has come. It outlives the work that writes it, so that a cancelled answer is kept.

use std::time::{Duration, Instant};

use tokio::sync::mpsc::UnboundedSender;

use super::plan::Plan;
use super::{Event, Phase};
use crate::error::Result;
use crate::models::{ModelName, ToolCall, Usage};
use crate::routing::ModelCard;

pub struct Draft {
    pub plan: Plan,
    pub text: String,
    /// Who is writing. `None` is the vault itself.
    pub author: Option<ModelCard>,
    /// Of the model's earlier calls, and of its last: that one is an estimate until the provider has counted it.
    pub earlier_usage: Usage,
    pub last_usage: Usage,
    pub is_cut_short: bool,
    pub tool_calls: Vec<ToolCall>,
    pub started: Instant,
    pub first_token: Option<Duration>,
    listener: UnboundedSender<Result<Event>>,
}

impl Draft {
    pub fn new(listener: UnboundedSender<Result<Event>>, started: Instant) -> Self {
        Self {
            plan: Plan::default(),
            text: String::new(),
            author: None,
            earlier_usage: Usage::default(),
            last_usage: Usage::default(),
            is_cut_short: false,
            tool_calls: Vec::new(),
            started,
            first_token: None,
            listener,
        }
    }

    pub fn send(&self, event: Event) {
        self.end_with(Ok(event));
    }

    /// A listener who has left is noticed elsewhere.
    pub fn end_with(&self, outcome: Result<Event>) {
        let _ = self.listener.send(outcome);
    }

    pub fn listener_left(&self) -> impl Future<Output = ()> + use<> {
        let listener = self.listener.clone();
        async move { listener.closed().await }
    }

    pub fn show_sources(&self) {
        self.send(Event::Sources { sources: self.plan.grounds.sources() });
    }

    pub fn show_author(&self) {
        self.send(Event::Progress { phase: Phase::Answering, remaining: None, model: Some(self.model()) });
    }

    pub fn model(&self) -> ModelName {
        self.author.as_ref().map_or(ModelName::Builtin(None), |card| card.id.clone())
    }

    pub fn say(&mut self, text: &str) {
        if !text.is_empty() {
            self.first_token.get_or_insert_with(|| self.started.elapsed());
            self.text += text;
            self.send(Event::Token { text: text.into() });
        }
    }

    /// Sends a text that is whole already, in the pieces that clients expect of a stream.
    pub fn recite(&mut self, text: &str) {
        const LONG_BYTES: usize = 2_000;
        self.show_author();
        text.split_inclusive(if text.len() > LONG_BYTES { '\n' } else { ' ' }).for_each(|piece| self.say(piece));
    }

    pub fn usage(&self) -> Usage {
        let mut usage = self.earlier_usage;
        usage += self.last_usage;
        usage
    }
}
