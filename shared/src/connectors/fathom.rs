//! Fathom: its signature, its API, and a meeting as a WebVTT transcript.

use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use jiff::Timestamp;
use ring::hmac;
use serde::Deserialize;
use serde_json::Value;

use super::Service::Fathom;
use super::remote;
use super::service::{Entry, EntryContent, EntryPage, filled};
use crate::documents::Metadata;
use crate::error::{Error, Result};
use crate::text::{first_chars, one_line};

const MAX_SKEW: Duration = Duration::from_secs(5 * 60);
const MAX_SPEAKERS_NAMED: usize = 30;
const MAX_NAME_CHARS: usize = 80;

#[derive(Deserialize)]
pub(super) struct Meeting {
    recording_id: u64,
    url: String,
    title: Option<String>,
    meeting_title: Option<String>,
    created_at: Timestamp,
    recording_start_time: Option<Timestamp>,
    recorded_by: Option<Person>,
    calendar_invitees: Option<Vec<Person>>,
    transcript: Option<Vec<Utterance>>,
    default_summary: Option<Summary>,
    action_items: Option<Vec<ActionItem>>,
}

#[derive(Deserialize)]
struct Person {
    #[serde(alias = "display_name")]
    name: Option<String>,
    email: Option<String>,
    is_external: Option<bool>,
}

#[derive(Deserialize)]
struct Utterance {
    speaker: Option<Person>,
    text: Option<String>,
    timestamp: Option<String>,
}

#[derive(Deserialize)]
struct Summary {
    markdown_formatted: Option<String>,
}

#[derive(Deserialize)]
struct ActionItem {
    description: Option<String>,
    assignee: Option<Person>,
    recording_timestamp: Option<String>,
}

#[derive(Deserialize)]
struct Meetings {
    items: Vec<Value>,
    next_cursor: Option<String>,
}

/// The key in a webhook's secret, `whsec_BASE64`.
pub(super) fn signing_key(secret: &str) -> Option<Vec<u8>> {
    STANDARD.decode(secret.strip_prefix("whsec_")?).ok().filter(|key| !key.is_empty())
}

/// When the webhook was sent, if it is signed with `secret` and was sent within five minutes of `now`.
pub(super) fn verify<'a>(
    secret: &str,
    header: impl Fn(&str) -> Option<&'a str>,
    body: &[u8],
    now: Timestamp,
) -> Option<Timestamp> {
    let (id, timestamp) = (header("webhook-id")?, header("webhook-timestamp")?);
    let sent_at = Timestamp::from_second(timestamp.parse().ok()?).ok()?;
    let key = hmac::Key::new(hmac::HMAC_SHA256, &signing_key(secret)?);
    let signed = [id.as_bytes(), timestamp.as_bytes(), body].join(&b'.');
    // There are two while a secret is being changed. More would only make work for us.
    let signatures = header("webhook-signature")?.split(' ').filter_map(|entry| entry.strip_prefix("v1,")).take(4);
    let mut signatures = signatures.filter_map(|signature| STANDARD.decode(signature).ok());
    let is_signed = signatures.any(|signature| hmac::verify(&key, &signed, &signature).is_ok());
    (is_signed && now.duration_since(sent_at).unsigned_abs() <= MAX_SKEW).then_some(sent_at)
}

pub(super) struct Api<'a> {
    pub base_url: &'a str,
    pub key: &'a str,
}

impl Api<'_> {
    pub async fn page(&self, since: Option<Timestamp>, cursor: Option<&str>, now: Timestamp) -> Result<EntryPage> {
        let parts = ["include_transcript", "include_summary", "include_action_items"].map(|part| (part, "true"));
        let since = since.map(|since| since.strftime("%FT%TZ").to_string());
        let request =
            self.get("meetings").query(&parts).query(&[("created_after", since.as_deref()), ("cursor", cursor)]);
        let Meetings { items, next_cursor } = remote::get(Fathom, request).await?;
        let entries: Vec<_> = items.iter().flat_map(Meeting::deserialize).map(|meeting| meeting.entry(now)).collect();
        let unreadable = (items.len() - entries.len()) as u64;
        Ok(EntryPage { entries, unreadable, next: next_cursor.filter(|cursor| !cursor.is_empty()) })
    }

    pub async fn is_gone(&self, id: u64) -> Result<bool> {
        Ok(remote::find::<Value>(Fathom, self.get(&format!("recordings/{id}/summary"))).await?.is_none())
    }

    fn get(&self, route: &str) -> reqwest::RequestBuilder {
        remote::client().get(format!("{}/{route}", self.base_url.trim_end_matches('/'))).header("x-api-key", self.key)
    }
}

impl Meeting {
    pub fn parse(body: &[u8]) -> Result<Self> {
        serde_json::from_slice(body)
            .map_err(|_| Error::bad_request("the body is not a meeting with a recording_id, a url and a created_at"))
    }

    pub fn entry(self, as_of: Timestamp) -> Entry {
        let title = filled(self.title.as_deref()).or(filled(self.meeting_title.as_deref()));
        let title = title.unwrap_or_else(|| format!("Meeting {}", self.recording_id));
        let date = self.recording_start_time.unwrap_or(self.created_at);
        let mut speakers = Vec::new();
        for name in self.transcript.iter().flatten().filter_map(|utterance| utterance.speaker.as_ref()?.name()) {
            if !speakers.contains(&name) && speakers.len() < MAX_SPEAKERS_NAMED {
                speakers.push(name);
            }
        }
        let guests = self.calendar_invitees.iter().flatten().filter(|invitee| invitee.is_external == Some(true));
        let metadata = [("speakers", speakers.into()), ("started_at", date.to_string().into())];
        let content = EntryContent {
            text: self.webvtt(&title, date),
            extension: "vtt",
            creator: self.recorded_by.as_ref().and_then(Person::name),
            metadata: Metadata::from_iter(metadata.map(|(name, value): (&str, Value)| (name.into(), value))),
            organisation: None,
            addresses: guests.filter_map(|guest| guest.email.clone()).collect(),
            url: self.url,
            title,
            date,
        };
        Entry { id: self.recording_id, as_of, content: Some(content) }
    }

    /// What Fathom adds to the transcript speaks in it under a name of its own, so that it can be found and cited.
    fn webvtt(&self, title: &str, date: Timestamp) -> String {
        let invitees: Vec<_> = self.calendar_invitees.iter().flatten().filter_map(Person::name).collect();
        let with = if invitees.is_empty() { String::new() } else { format!(", with {}", invitees.join(", ")) };
        let mut cues = vec![cue(None, "Meeting", &format!("{title}, on {}{with}.", date.strftime("%F at %R UTC")))];
        for Utterance { speaker, text, timestamp } in self.transcript.iter().flatten() {
            let speaker = speaker.as_ref().and_then(Person::name).unwrap_or_else(|| "Unknown speaker".into());
            cues.push(cue(timestamp.as_deref(), &speaker, text.as_deref().unwrap_or_default()));
        }
        let summary = self.default_summary.iter().filter_map(|summary| summary.markdown_formatted.as_deref());
        cues.extend(summary.flat_map(str::lines).map(|line| cue(None, "Summary", &without_markdown(line))));
        for ActionItem { description, assignee, recording_timestamp } in self.action_items.iter().flatten() {
            let whose = assignee.as_ref().and_then(Person::name).map(|name| format!(" for {name}")).unwrap_or_default();
            let label = format!("Action item{whose}");
            cues.push(cue(recording_timestamp.as_deref(), &label, description.as_deref().unwrap_or_default()));
        }
        format!("WEBVTT\n\n{}", cues.concat())
    }
}

impl Person {
    fn name(&self) -> Option<String> {
        let name = filled(self.name.as_deref()).or(filled(self.email.as_deref()))?;
        Some(first_chars(&name, MAX_NAME_CHARS).into())
    }
}

/// Escaped, so that what someone says or is called cannot start a cue or a voice of its own.
fn cue(time: Option<&str>, speaker: &str, words: &str) -> String {
    let escaped = |text: &str| one_line(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    let time = time.and_then(|time| time.parse::<jiff::civil::Time>().ok()).unwrap_or_default().strftime("%T%.3f");
    match escaped(words) {
        words if words.is_empty() => words,
        words => format!("{time} --> {time}\n<v {}>{words}\n\n", escaped(speaker)),
    }
}

/// A line of a summary as a sentence. Fathom makes most of them links into the recording.
fn without_markdown(line: &str) -> String {
    static MARKS: std::sync::LazyLock<regex::Regex> = std::sync::LazyLock::new(|| {
        regex::Regex::new(r"^[\s#*>-]+|\*\*|\]\(https?://[^)]*\)|[\[\]]").expect("the pattern is valid")
    });
    let words = MARKS.replace_all(line, "");
    let is_open = words.trim_end().ends_with(char::is_alphanumeric);
    format!("{}{}", words.trim_end(), if is_open { "." } else { "" })
}
