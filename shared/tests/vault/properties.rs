//! Seeded random input for the readers of dates and amounts, the parsers of models' streams, and citations.

use std::convert::Infallible;
use std::sync::Arc;

use axum::Router;
use axum::body::Body;
use docvault_shared::classify::Classification;
use docvault_shared::classify::builtin::{amounts_in, classify};
use docvault_shared::extract::{Extracted, Page};
use docvault_shared::models::{ChatEvent, ChatMessage, ChatRequest, ModelResult, Role};
use docvault_shared::search::find_period;
use docvault_shared::text::folded_words;
use fastrand::Rng;
use futures::{TryStreamExt, stream};
use jiff::ToSpan;
use jiff::civil::{Date, date};
use parking_lot::Mutex;
use rust_decimal::Decimal;
use serde_json::{Value, json};

use crate::support::{LEASE, MENU, Reply, TestVault, serve};

/// Up to `most` of the `|`-separated `parts`, run together.
fn jumble(random: &mut Rng, parts: &str, most: usize) -> String {
    let parts: Vec<_> = parts.split('|').collect();
    (0..random.usize(..=most)).map(|_| parts[random.usize(..parts.len())]).collect()
}

fn filed(text: String) -> Classification {
    classify("a.txt", &Extracted { pages: vec![Page { number: 1, text, ..Page::default() }], ..Extracted::default() })
}

#[test]
fn any_day_in_any_plain_spelling_is_read_back() {
    let spellings = ["%Y-%m-%d", "%d.%m.%Y", "%-d %B %Y", "%B %-d, %Y", "%d-%b-%Y", "%a, %-d %b %Y", "%Y年%-m月%-d日"];
    for seed in 0..300 {
        let mut random = Rng::with_seed(seed);
        let day = date(1995, 1, 1) + random.i32(0..11_000).days();
        let written = day.strftime(spellings[random.usize(..spellings.len())]);
        assert_eq!(filed(format!("Invoice\nInvoice date: {written}\nTotal: 9.50 EUR")).date, Some(day), "{written}");
    }
}

#[test]
fn any_amount_in_any_grouping_is_read_back() {
    let styles =
        [("$", ",", ".", ""), ("", ".", ",", " €"), ("CHF ", "’", ".", ""), ("", " ", ",", " EUR"), ("", "", ".", "")];
    for seed in 0..2_000 {
        let mut random = Rng::with_seed(seed);
        let limit = 10_i64.pow(random.u32(1..=13));
        let (cents, (before, group, point, after)) = (random.i64(0..limit), styles[random.usize(..styles.len())]);
        let whole = (cents / 100).to_string();
        let groups: Vec<_> = whole.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
        let line = format!("Total {before}{}{point}{:02}{after}", groups.join(group), cents % 100);
        assert_eq!(amounts_in(&line), [Decimal::new(cents, 2)], "{line}");
    }
}

#[test]
fn a_jumble_of_figures_and_calendar_words_gives_a_sound_reading() {
    let parts = "0|1|12|31|99|2024|9999|99999999999999|٣|２| | |.|,|-|/|%|€|\n|\nInvoice\n|\nTotal |\nVAT |\nDate: |年|İ| March \
        | due in | days | net | last | months | years | Q4 | since | before | between | and | in ";
    for seed in 0..600 {
        let text = jumble(&mut Rng::with_seed(seed), parts, 60);
        let day = filed(text.clone()).date;
        assert!(day.is_none_or(|day| (1900..2100).contains(&day.year())), "seed {seed}: {day:?}");
        let words = folded_words(&text);
        if let Some(period) = find_period(&words, date(2025, 3, 31)) {
            assert!(period.from.unwrap_or(Date::MIN) <= period.to.unwrap_or(Date::MAX), "seed {seed}: {words:?}");
            assert!(!period.words.is_empty() && period.words.end <= words.len(), "seed {seed}");
        }
    }
}

fn wire_events(provider: &str, pieces: &[String]) -> Vec<Value> {
    if provider == "openai" {
        let deltas = pieces.iter().map(|piece| json!({ "choices": [{ "delta": { "content": piece } }] }));
        return deltas.chain([json!({ "choices": [{ "delta": {}, "finish_reason": "stop" }] })]).collect();
    }
    let delta = |text| json!({ "type": "content_block_delta", "delta": { "type": "text_delta", "text": text } });
    pieces.iter().map(delta).chain([json!({ "type": "message_stop" })]).collect()
}

#[tokio::test]
async fn a_stream_gives_the_same_text_however_it_is_split_and_an_error_wherever_it_is_cut() {
    let next_body = Arc::new(Mutex::new(Vec::<Vec<u8>>::new()));
    let body = next_body.clone();
    let respond =
        async move || Body::from_stream(stream::iter(body.lock().clone().into_iter().map(Ok::<_, Infallible>)));
    let url = serve(Router::new().fallback(respond)).await;
    let vault = TestVault::with(&[("OPENAI_BASE_URL", &url), ("ANTHROPIC_BASE_URL", &url)]).await;
    for seed in 0..60 {
        let mut random = Rng::with_seed(seed);
        let provider = ["openai", "anthropic"][random.usize(..2)];
        let model = vault.vault.models.chat(&format!("{provider}/any").parse().unwrap(), None).unwrap();
        let pieces: Vec<_> =
            (0..6).map(|_| jumble(&mut random, "a| |\n\n|data: |[DONE]|\"|\\|é|水|🦀|\u{2028}", 8)).collect();
        let end = ["\n", "\r\n"][random.usize(..2)];
        let frame =
            |event: &Value| format!("{}data: {event}{end}{end}", jumble(&mut random, &format!(": ping{end}"), 1));
        let wire: String = wire_events(provider, &pieces).iter().map(frame).collect();

        let cut = random.usize(..wire.rfind("data: {").unwrap());
        let mut read = async |bytes: &[u8]| -> ModelResult<String> {
            *next_body.lock() = bytes.chunk_by(|_, _| random.u8(..8) > 0).map(Vec::from).collect();
            let events = model.stream(&ChatRequest::new("", vec![ChatMessage::new(Role::User, "Go.")], 99)).await?;
            let text = |event| if let ChatEvent::Text(text) = event { text } else { String::new() };
            events.map_ok(text).try_collect().await
        };
        assert_eq!(read(wire.as_bytes()).await.unwrap(), pieces.concat(), "seed {seed}");
        assert!(read(&wire.as_bytes()[..cut]).await.is_err(), "seed {seed}");
    }
}

#[tokio::test]
async fn whatever_a_model_writes_each_marker_has_a_source_and_each_quote_is_verbatim() {
    let vault = TestVault::with(&[("CHAT_MODEL", "openai/scripted")]).await;
    let texts =
        [("lease.md", LEASE), ("menu.txt", MENU), ("ü.txt", "The tenant’s café — 水曜日 — shuts at six. Rent 🦀 too.")];
    for (path, text) in texts {
        vault.add(path, text).await;
    }
    let parts = "The tenant pays rent| café |水曜日|🦀|. |\n| |[|]|,|[1]| [2]|[1, 2]|[0]|[17]|[2024]|1|é";
    let (marker, mut quotes) = (regex::Regex::new(r"\[([0-9]{1,3})\]").unwrap(), 0);
    for seed in 0..30 {
        vault.model.always(Reply::text(jumble(&mut Rng::with_seed(seed), parts, 14) + " Done."));
        let reply = vault.ask("What does the tenant pay in rent?").await;
        let sources = reply["sources"].as_array().unwrap();
        for found in marker.captures_iter(reply["answer"].as_str().unwrap()) {
            assert!((1..=sources.len()).contains(&found[1].parse().unwrap()), "seed {seed}: {}", reply["answer"]);
        }
        for citation in reply["citations"].as_array().unwrap() {
            let source = &sources[citation["document_number"].as_u64().unwrap() as usize - 1];
            let (_, text) = texts.iter().find(|(path, _)| source["location"]["path"] == *path).unwrap();
            assert!(text.contains(citation["quote"].as_str().unwrap()), "seed {seed}: {citation}");
            quotes += 1;
        }
    }
    assert!(quotes > 10, "only {quotes} quotes were checked");
}
