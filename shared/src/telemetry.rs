//! Logs and metrics. Neither ever holds a secret or a document's text.

use std::io::IsTerminal;
use std::sync::OnceLock;
use std::time::Duration;

use serde_json::json;
use tracing_subscriber::EnvFilter;

/// The stack's name, once metrics are on.
static STACK: OnceLock<String> = OnceLock::new();

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    Done,
    Failed,
    /// It failed, and has no attempts left.
    Dead,
}

#[derive(Clone, Copy, PartialEq)]
pub enum LogFormat {
    Text,
    Json,
}

/// Logs to standard error, at `default_level` unless `DOCVAULT_LOG` holds a filter.
pub fn start_logging(default_level: &str, format: LogFormat) {
    let chosen = std::env::var("DOCVAULT_LOG").ok().filter(|filter| !filter.is_empty());
    let chosen = chosen.as_deref().unwrap_or(default_level);
    // A bare level is for Docvault alone: at their lower levels, libraries log bodies and headers.
    let filter = if chosen.contains('=') { chosen.into() } else { format!("error,docvault={chosen}") };
    let logs = tracing_subscriber::fmt().with_env_filter(EnvFilter::new(filter)).with_writer(std::io::stderr);
    match format {
        LogFormat::Json => logs.json().flatten_event(true).with_current_span(false).init(),
        LogFormat::Text => logs.with_target(false).with_ansi(std::io::stderr().is_terminal()).init(),
    }
    // The default hook prints the panic's message, which may quote the text that caused it.
    std::panic::set_hook(Box::new(|panic| {
        tracing::error!(location = panic.location().map(ToString::to_string), "panic")
    }));
}

/// From now on each stage's runs are also printed in CloudWatch's embedded metric format.
pub fn start_metrics(stack: String) {
    STACK.get_or_init(|| stack);
}

pub(crate) fn report_stage(stage: &str, outcome: Outcome, took: Duration) {
    let milliseconds = took.as_millis() as u64;
    tracing::info!(stage, ?outcome, milliseconds, "finished");
    let Some(stack) = STACK.get() else { return };
    let metrics = [("Jobs", "Count"), ("Failures", "Count"), ("DeadJobs", "Count"), ("Duration", "Milliseconds")];
    let metrics = metrics.map(|(name, unit)| json!({ "Name": name, "Unit": unit }));
    let line = json!({
        "_aws": {
            "Timestamp": jiff::Timestamp::now().as_millisecond(),
            "CloudWatchMetrics": [
                { "Namespace": "Docvault", "Dimensions": [["Stack", "Stage"]], "Metrics": metrics },
                // For the alarm, which could not sum more than ten stages.
                { "Namespace": "Docvault", "Dimensions": [["Stack"]], "Metrics": [{ "Name": "DeadJobs", "Unit": "Count" }] },
            ],
        },
        "Stack": stack,
        "Stage": stage,
        "Jobs": 1,
        "Failures": u8::from(outcome != Outcome::Done),
        "DeadJobs": u8::from(outcome == Outcome::Dead),
        "Duration": milliseconds,
    });
    println!("{line}");
}
