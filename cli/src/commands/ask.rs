//! `ask`: prints an answer as it arrives, and then what it cites.

use anyhow::{Context, bail};
use axum::http::{Method, header};
use docvault_shared::chat::{Citation, Clarification, Event, Source};
use docvault_shared::documents::listing::DocumentPage;
use docvault_shared::http::ErrorBody;
use docvault_shared::text::one_line;
use eventsource_stream::Eventsource;
use futures::TryStreamExt;
use serde_json::{Value, json};

use super::add;
use crate::args::{Add, Ask};
use crate::client::{Client, Refusal, read_json};
use crate::output;

pub async fn run(client: &Client, mut args: Ask, json: bool) -> anyhow::Result<()> {
    // In `ask --add papers "When…?"` the list of paths has swallowed the question.
    let swallowed = args.add.len() > 1 && args.question.is_empty();
    let typed = (!args.question.is_empty()).then(|| args.question.join(" "));
    let message = typed.or_else(|| args.add.pop_if(|_| swallowed).map(|last| last.to_string_lossy().into()));
    let message = message.context("there is no question to answer")?;
    let mut added = None;
    if args.add.is_empty() {
        client.load_model().await;
    } else {
        let (collection, client_name) = (args.filter.collection.clone(), args.filter.client.clone());
        added =
            Some(add::add(client, &Add { paths: args.add, collection, client: client_name, ..Add::default() }).await?);
    }
    let question = json!({ "message": message, "session_id": args.session, "filter": args.filter, "stream": !json });
    let response = client.send_json(Method::POST, "/chat", question).await?;
    if response.headers().get(header::CONTENT_TYPE).is_some_and(|kind| kind == "application/json") {
        let reply: Value = read_json(response).await?;
        if json {
            output::json(&reply)?;
        }
        if let Ok(Clarification { message, options, .. }) = serde_json::from_value(reply) {
            let choices: Vec<_> = options.iter().map(|choice| format!("--client {}", choice.id)).collect();
            bail!("{message} Ask again with {}", choices.join(" or "));
        }
    } else {
        let sources = print_stream(response.into_body()).await?;
        if sources == 0 && client.get::<DocumentPage>("/documents?limit=1").await?.items.is_empty() {
            output::warn("this vault is empty: `docvault add PATH` puts documents in it");
        }
    }
    added.map_or(Ok(()), |added| added.check())
}

/// Returns how many sources there were.
async fn print_stream(body: axum::body::Body) -> anyhow::Result<usize> {
    let (mut frames, mut sources) = (body.into_data_stream().eventsource(), Vec::new());
    let mut has_begun = false;
    while let Some(frame) = frames.try_next().await? {
        let data: Value = serde_json::from_str(&frame.data)?;
        if frame.event == "error" {
            let ErrorBody { code, error, .. } = serde_json::from_value(data)?;
            if has_begun {
                output::line("")?;
            }
            return Err(Refusal { code, message: error }.into());
        }
        // A newer server may send events that this program does not know.
        match serde_json::from_value(json!({ "event": frame.event, "data": data })) {
            Ok(Event::Sources { sources: found }) => sources = found,
            Ok(Event::Token { text }) => {
                has_begun = true;
                output::piece(&text)?;
            }
            Ok(Event::Done(done)) => {
                output::line("")?;
                done.warnings.iter().for_each(|warning| output::warn(warning));
                return print_citations(&sources, &done.citations).map(|()| sources.len());
            }
            _ => {}
        }
    }
    bail!("the answer broke off")
}

fn print_citations(sources: &[Source], citations: &[Citation]) -> anyhow::Result<()> {
    for source in sources {
        let mut quotes =
            citations.iter().filter(|citation| citation.document_number == source.document_number).peekable();
        if quotes.peek().is_some() {
            let Source { document_number, title, location, .. } = source;
            let place = super::search::place(&location.path, location.page, location.time);
            output::line_with_emphasis([
                (&*format!("\n[{document_number}] "), false),
                (title, true),
                (&format!(" ({place})"), false),
            ])?;
        }
        quotes.try_for_each(|citation| output::line(&format!("    \"{}\"", one_line(&citation.quote))))?;
    }
    Ok(())
}
