//! Help Scout: its signature, its API, and a conversation as Markdown.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use jiff::Timestamp;
use ring::hmac;
use serde::Deserialize;
use serde_json::Value;

use super::Service::HelpScout;
use super::remote;
use super::service::{Entry, EntryContent, EntryPage, filled};
use crate::documents::Metadata;
use crate::error::{Error, Result};
use crate::extract::text_of_html;

/// A conversation holds at most 100 threads, so a list that goes on for longer is broken.
const MAX_THREAD_PAGES: u32 = 20;
const MAX_TAGS: usize = 20;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Conversation {
    pub id: u64,
    number: Option<u64>,
    subject: Option<String>,
    status: Option<String>,
    state: Option<String>,
    created_at: Option<Timestamp>,
    user_updated_at: Option<Timestamp>,
    primary_customer: Option<Person>,
    tags: Option<Vec<Value>>,
    #[serde(rename = "_embedded", default)]
    embedded: Embedded,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Embedded {
    threads: Vec<Thread>,
    conversations: Vec<Value>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Thread {
    id: Option<u64>,
    r#type: Option<String>,
    state: Option<String>,
    body: Option<String>,
    created_by: Option<Person>,
    created_at: Option<Timestamp>,
}

#[derive(Deserialize)]
struct Person {
    #[serde(alias = "firstName")]
    first: Option<String>,
    #[serde(alias = "lastName")]
    last: Option<String>,
    email: Option<String>,
    organization: Option<String>,
    r#type: Option<String>,
}

/// One page of conversations or of threads.
#[derive(Deserialize)]
struct Listing {
    #[serde(rename = "_embedded", default)]
    embedded: Embedded,
    #[serde(rename = "_links", default)]
    links: Value,
}

#[derive(Deserialize)]
struct Token {
    access_token: String,
}

/// The signature holds no time, so a replay passes: see [`marks`](super::marks).
pub(super) fn verify(secret: &str, signature: Option<&str>, body: &[u8]) -> bool {
    let key = hmac::Key::new(hmac::HMAC_SHA1_FOR_LEGACY_USE_ONLY, secret.as_bytes());
    let signature = signature.and_then(|signature| STANDARD.decode(signature.trim()).ok());
    signature.is_some_and(|signature| hmac::verify(&key, body, &signature).is_ok())
}

/// Its token lives only as long as this does.
pub(super) struct Api<'a> {
    base_url: &'a str,
    token: String,
}

impl<'a> Api<'a> {
    pub async fn sign_in(base_url: &'a str, app_id: &str, app_secret: &str) -> Result<Self> {
        let base_url = base_url.trim_end_matches('/');
        let form = [("grant_type", "client_credentials"), ("client_id", app_id), ("client_secret", app_secret)];
        let request = remote::client().post(format!("{base_url}/oauth2/token")).form(&form);
        Ok(Self { base_url, token: remote::get::<Token>(HelpScout, request).await?.access_token })
    }

    /// In the order of creation, in which a change does not move a conversation to another page. The link to the next
    /// page is taken only as a sign that there is one, so the token never follows a URL from a reply.
    pub async fn page(&self, since: Option<Timestamp>, cursor: Option<&str>, now: Timestamp) -> Result<EntryPage> {
        let number = cursor.and_then(|cursor| cursor.parse().ok()).unwrap_or(1_u32);
        let order = [("status", "all"), ("sortField", "createdAt"), ("sortOrder", "asc")];
        let since = [("modifiedSince", since.map(|since| since.strftime("%FT%TZ").to_string()))];
        let request = self.get("conversations").query(&order).query(&since).query(&[("page", number)]);
        let listing: Listing = remote::get(HelpScout, request).await?;
        let next = listing.links.get("next").map(|_| (number + 1).to_string());
        let mut page = EntryPage { entries: Vec::new(), unreadable: 0, next };
        for conversation in listing.embedded.conversations.iter().map(Conversation::deserialize) {
            match conversation {
                Ok(conversation) => page.entries.push(self.with_threads(conversation, now).await?),
                Err(_) => page.unreadable += 1,
            }
        }
        Ok(page)
    }

    /// A conversation as it is `now`.
    pub async fn entry(&self, id: u64, now: Timestamp) -> Result<Entry> {
        match remote::find(HelpScout, self.get(&format!("conversations/{id}"))).await? {
            Some(conversation) => self.with_threads(conversation, now).await,
            None => Ok(Entry { id, as_of: now, content: None }),
        }
    }

    /// The threads that come embedded in a conversation may be cut short.
    async fn with_threads(&self, mut conversation: Conversation, now: Timestamp) -> Result<Entry> {
        conversation.embedded.threads.clear();
        for page in (1..=MAX_THREAD_PAGES).take_while(|_| !conversation.is_discarded()).collect::<Vec<_>>() {
            let request = self.get(&format!("conversations/{}/threads", conversation.id)).query(&[("page", page)]);
            let Some(listing) = remote::find::<Listing>(HelpScout, request).await? else {
                return Ok(Entry { id: conversation.id, as_of: now, content: None });
            };
            conversation.embedded.threads.extend(listing.embedded.threads);
            if listing.links.get("next").is_none() {
                break;
            }
        }
        Ok(Entry { as_of: now, ..conversation.entry(now).await? })
    }

    fn get(&self, route: &str) -> reqwest::RequestBuilder {
        remote::client().get(format!("{}/{route}", self.base_url)).bearer_auth(&self.token)
    }
}

impl Conversation {
    pub fn parse(body: &[u8]) -> Result<Self> {
        serde_json::from_slice(body).map_err(|_| Error::bad_request("the body is not a conversation with an id"))
    }

    /// Whether it is more than an id, which is all that a deletion brings.
    pub fn is_whole(&self) -> bool {
        self.number.is_some()
    }

    fn is_discarded(&self) -> bool {
        self.status.as_deref() == Some("spam") || matches!(self.state.as_deref(), Some("deleted" | "draft"))
    }

    pub async fn entry(self, now: Timestamp) -> Result<Entry> {
        let times = self.embedded.threads.iter().map(|thread| thread.created_at);
        let as_of = times.chain([self.created_at, self.user_updated_at]).flatten().max().unwrap_or(now);
        let id = self.id;
        let content = tokio::task::spawn_blocking(move || (!self.is_discarded()).then(|| self.content(as_of))).await?;
        Ok(Entry { id, as_of, content })
    }

    fn content(mut self, as_of: Timestamp) -> EntryContent {
        let number = self.number.unwrap_or(self.id);
        let title = filled(self.subject.as_deref()).unwrap_or_else(|| format!("Conversation {number}"));
        let mut text = format!("# {title}\n\nHelp Scout conversation {number}");
        text.extend(self.primary_customer.as_ref().and_then(Person::name).map(|name| format!(" with {name}")));
        self.embedded.threads.sort_by_key(|thread| (thread.created_at, thread.id));
        text += ".\n";
        text.extend(self.embedded.threads.iter().filter_map(Thread::markdown));

        let tags = self.tags.iter().flatten().filter_map(|tag| filled(tag["tag"].as_str().or(tag["name"].as_str())));
        let tags: Vec<_> = tags.take(MAX_TAGS).collect();
        let metadata = [("number", number.into()), ("status", self.status.into()), ("tags", tags.into())];
        let customer = self.primary_customer.as_ref();
        EntryContent {
            url: format!("https://secure.helpscout.net/conversation/{}", self.id),
            date: self.created_at.unwrap_or(as_of),
            creator: customer.and_then(Person::name),
            extension: "md",
            metadata: Metadata::from_iter(metadata.map(|(name, value): (&str, Value)| (name.into(), value))),
            organisation: customer.and_then(|customer| filled(customer.organization.as_deref())),
            addresses: customer.and_then(|customer| customer.email.clone()).into_iter().collect(),
            title,
            text,
        }
    }
}

impl Thread {
    /// `None` for a draft, a hidden thread, and a line that only notes a change of status.
    fn markdown(&self) -> Option<String> {
        let is_shown = self.state.as_deref().is_none_or(|state| state == "published");
        let body = self.body.as_deref().filter(|_| is_shown && self.r#type.as_deref() != Some("lineitem"))?;
        let body = if body.contains("</") || body.contains("<br") { text_of_html(body) } else { body.into() };
        // A heading in a message could pass for the start of someone else's.
        let lines: Vec<_> = body.trim().lines().map(|line| line.trim_start_matches(['#', ' '])).collect();
        let author = self.created_by.as_ref();
        let role = match (self.r#type.as_deref(), author.and_then(|author| author.r#type.as_deref())) {
            (Some("note"), _) => "internal note",
            (Some("customer"), _) | (_, Some("customer")) => "customer",
            _ => "support",
        };
        let name = author.and_then(Person::name).unwrap_or_else(|| "Unknown".into());
        let time = self.created_at.map(|at| at.strftime(", %F %R UTC").to_string()).unwrap_or_default();
        (!lines.is_empty()).then(|| format!("\n## {name} ({role}){time}\n\n{}\n", lines.join("\n")))
    }
}

impl Person {
    fn name(&self) -> Option<String> {
        let [first, last] = [&self.first, &self.last].map(|part| part.as_deref().unwrap_or_default());
        filled(Some(&format!("{first} {last}"))).or(filled(self.email.as_deref()))
    }
}
