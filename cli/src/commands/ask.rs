//! `ask`: prints an answer as it arrives, and then what it cites.

use anyhow::bail;
use axum::http::{Method, header};
use docvault_shared::chat::{Citation, Clarification, Event, Source};
use docvault_shared::http::ErrorBody;
use docvault_shared::text::one_line;
use eventsource_stream::Eventsource;
use futures::TryStreamExt;
use serde_json::{Value, json};

use super::add;
use crate::args::{Add, Ask};
use crate::client::{Client, Refusal, read_json};
use crate::output;

pub async fn run(client: &Client, args: Ask, json: bool) -> anyhow::Result<()> {
    let mut added = None;
    if args.add.is_empty() {
        client.load_model().await;
    } else {
        let (collection, client_name) = (args.filter.collection.clone(), args.filter.client.clone());
        added = Some(add::add(client, &Add { paths: args.add, collection, client: client_name }).await?);
    }
    let question =
        json!({ "message": args.question, "session_id": args.session, "filter": args.filter, "stream": !json });
    let response = client.send_json(Method::POST, "/chat", question).await?;
    if json {
        output::json(&read_json::<Value>(response).await?)?;
    } else if response.headers().get(header::CONTENT_TYPE).is_some_and(|kind| kind == "application/json") {
        let Clarification { message, options, .. } = read_json(response).await?;
        let choices: Vec<_> = options.iter().map(|choice| format!("--client {}", choice.id)).collect();
        bail!("{message} Ask again with {}", choices.join(" or "));
    } else {
        print_stream(response.into_body()).await?;
    }
    added.map_or(Ok(()), |added| added.check())
}

async fn print_stream(body: axum::body::Body) -> anyhow::Result<()> {
    let (mut frames, mut sources) = (body.into_data_stream().eventsource(), Vec::new());
    while let Some(frame) = frames.try_next().await? {
        let data: Value = serde_json::from_str(&frame.data)?;
        if frame.event == "error" {
            let ErrorBody { code, error, .. } = serde_json::from_value(data)?;
            output::line("")?;
            return Err(Refusal { code, message: error }.into());
        }
        // A newer server may send events that this program does not know.
        match serde_json::from_value(json!({ "event": frame.event, "data": data })) {
            Ok(Event::Sources { sources: found }) => sources = found,
            Ok(Event::Token { text }) => output::piece(&text)?,
            Ok(Event::Done(done)) => {
                output::line("")?;
                done.warnings.iter().for_each(|warning| output::warn(warning));
                return print_citations(&sources, &done.citations);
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
