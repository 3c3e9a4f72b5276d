//! Has a hosted model write the answer: with fallbacks until it has begun, and rounds of the vault's tools.

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt, stream};

use super::asked::Asked;
use super::draft::Draft;
use super::events::ToolStatus;
use super::markers::MarkerFilter;
use super::{Event, Format, Request, episodes, prompt, retrieval, tools};
use crate::error::{Error, Result};
use crate::models::{
    ChatEvent, ChatMessage, ChatRequest, ChatStream, ModelError, ModelResult, Role, ToolCall, ToolChoice, ToolResult,
    Usage, estimate_tokens,
};
use crate::routing::ModelCard;

const MAX_TOOL_ROUNDS: usize = 5;
const LAST_ROUND: &str = "No more tools can be called. Answer with what you have.";

/// Leaves the answer in the draft's text, or in its plan if it has fallen back on quoting.
pub async fn ask_model(asked: &Asked, draft: &mut Draft, pictures: Vec<Bytes>) -> Result<()> {
    let episodes = if asked.request.grounding.recalls_episodes { episodes::recall(asked).await? } else { Vec::new() };
    let base = prompt::request(asked, &draft.plan.grounds, &episodes, pictures);
    let mut cards = asked.route.cards.iter().peekable();
    while let Some(card) = cards.next() {
        if !card.id.is_hosted() {
            let warnings = std::mem::take(&mut draft.plan.warnings);
            draft.plan = asked.plan_quotes(&retrieval::searches(asked.query.clone(), &asked.memory.turns)).await?;
            (draft.plan.warnings, draft.author) = (warnings, None);
            draft.show_sources();
            break;
        }
        let request = fitted(asked, card, base.clone());
        match open(asked, draft, card, &request).await {
            Err(error) if error.is_outage() && cards.peek().is_some() => {
                tracing::warn!(category = ?error.category, model = %card.id, "a model is passed over");
                draft.plan.warnings.push(format!("{} was passed over: {error}", card.id));
            }
            reply => return converse(asked, draft, card, request, reply?).await,
        }
    }
    Ok(())
}

/// The request without what this model is known to refuse, and with the vault's tools if it is known to take them.
fn fitted(Asked { request: given, .. }: &Asked, card: &ModelCard, mut request: ChatRequest) -> ChatRequest {
    if !card.sampling {
        (request.sampling.temperature, request.sampling.top_p) = (None, None);
    }
    if !card.vision {
        request.messages.iter_mut().for_each(|message| message.jpegs.clear());
    }
    let may_look_further =
        given.grounding.is_on && given.grounding.max_tokens.is_none() && given.tool_choice == ToolChoice::Auto;
    if !card.tools {
        request.tools.clear();
    } else if may_look_further && !card.is_guess {
        request.tools.extend(tools::all().filter(|own| !is_callers(given, &own.name)));
    }
    request
}

fn is_callers(request: &Request, name: &str) -> bool {
    request.tools.iter().any(|tool| tool.name == name)
}

/// A reply that has begun, since a stream may still fail after its status.
async fn open(asked: &Asked, draft: &mut Draft, card: &ModelCard, request: &ChatRequest) -> ModelResult<ChatStream> {
    let model = asked.vault.models.chat(&card.id, asked.request.own_keys.for_model(&card.id));
    let model = model.ok_or_else(|| ModelError::malformed("the model is not hosted"))?;
    let estimate = Usage { input_tokens: request.estimated_tokens(), output_tokens: 0 };
    draft.earlier_usage += std::mem::replace(&mut draft.last_usage, estimate);
    draft.author = Some(card.clone());
    let begun = async {
        let mut reply = model.stream(request).await?.fuse();
        let mut start = Vec::new();
        // Thoughts are shown to nobody, so another model can still take over after them.
        while matches!(start.last(), None | Some(ChatEvent::Thinking(_) | ChatEvent::Usage(_)))
            && let Some(event) = reply.try_next().await?
        {
            start.push(event);
        }
        Ok(stream::iter(start).map(Ok).chain(reply).boxed())
    };
    begun.await.inspect_err(|_| draft.last_usage = Usage::default())
}

async fn converse(
    asked: &Asked,
    draft: &mut Draft,
    card: &ModelCard,
    mut request: ChatRequest,
    mut reply: ChatStream,
) -> Result<()> {
    draft.show_author();
    for round in 0..=MAX_TOOL_ROUNDS {
        let said = listen(asked, draft, reply).await?;
        draft.tool_calls =
            said.tool_calls.iter().filter(|call| is_callers(&asked.request, &call.name)).cloned().collect();
        if said.tool_calls.is_empty() || !draft.tool_calls.is_empty() || draft.is_cut_short || round == MAX_TOOL_ROUNDS
        {
            break;
        }
        let mut results = ChatMessage::with_results(use_tools(asked, draft, &said.tool_calls).await?);
        if round + 1 == MAX_TOOL_ROUNDS {
            (results.text, request.tool_choice) = (LAST_ROUND.into(), ToolChoice::None);
        }
        if said.words().is_some() && asked.request.format == Format::Text {
            draft.say("\n\n");
        }
        request.messages.extend([said, results]);
        reply = open(asked, draft, card, &request).await?;
    }
    if draft.text.trim().is_empty() && draft.tool_calls.is_empty() && !draft.is_cut_short {
        return Err(ModelError::malformed("it has no text").into());
    }
    Ok(())
}

/// Passes one reply on, without the markers that point at no source, and returns it as the model gave it.
async fn listen(Asked { request, .. }: &Asked, draft: &mut Draft, mut reply: ChatStream) -> Result<ChatMessage> {
    // Elsewhere `[1]` may be an array or an index.
    let is_cited = request.grounding.is_on && request.format == Format::Text;
    let mut markers = is_cited.then(|| MarkerFilter::new(draft.plan.grounds.len()));
    let (mut said, mut is_counted) = (ChatMessage::new(Role::Assistant, ""), false);
    while let Some(event) = reply.try_next().await? {
        match event {
            ChatEvent::Text(token) => {
                said.text += &token;
                draft.say(&markers.as_mut().map_or_else(|| token.clone(), |markers| markers.push(&token)));
            }
            ChatEvent::Thinking(thinking) => said.thinking.push(thinking),
            ChatEvent::ToolCall(call) => said.tool_calls.push(call),
            ChatEvent::Usage(usage) => (draft.last_usage, is_counted) = (usage, true),
            ChatEvent::CutShort => draft.is_cut_short = true,
        }
        if !is_counted {
            draft.last_usage.output_tokens = estimate_tokens(&said.text);
        }
    }
    draft.say(&markers.map(MarkerFilter::finish).unwrap_or_default());
    Ok(said)
}

async fn use_tools(asked: &Asked, draft: &mut Draft, calls: &[ToolCall]) -> Result<Vec<ToolResult>> {
    let (mut results, sources_before) = (Vec::new(), draft.plan.grounds.len());
    for (number, call) in calls.iter().enumerate() {
        let report = |draft: &Draft, status| {
            if asked.request.shows_tools {
                draft.send(Event::Tool { id: call.id.clone(), name: call.name.clone(), status });
            }
        };
        report(draft, ToolStatus::Started);
        let text = match tools::call(asked, &mut draft.plan.grounds, call, number).await {
            // The model may do better next time.
            Err(error @ (Error::BadRequest(_) | Error::NotFound(_))) => format!("Error: {error}"),
            text => text?,
        };
        report(draft, ToolStatus::Completed);
        results.push(ToolResult { call_id: call.id.clone(), text });
    }
    if draft.plan.grounds.len() > sources_before {
        draft.show_sources();
    }
    Ok(results)
}
