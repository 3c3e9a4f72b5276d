//! One minimal call for each thing that a model in use has to do.

use futures::TryStreamExt;
use futures::future::join_all;
use jpeg_encoder::{ColorType, Encoder};
use serde_json::json;

use super::{Finding, Probe, advice};
use crate::auth::Caller;
use crate::error::{Error, Result};
use crate::models::{ChatEvent, ChatMessage, ChatModel, ChatRequest, ModelError, ModelName, Purpose, Role, Tool};
use crate::routing::{Catalogue, Needs, OwnKeys};
use crate::vault::Vault;

/// Enough for a model that thinks first.
const MAX_TOKENS: u32 = 1_024;
const PICTURE_SIDE: u16 = 64;
const TOOL: &str = "get_time";

pub async fn examine(vault: &Vault, caller: &Caller) -> Vec<Finding> {
    let chat_models = chat_models(vault, caller).await;
    let chats = join_all(chat_models.iter().map(|(name, probes)| examine_chat(vault, name, probes))).await;
    let mut findings: Vec<_> = chats.into_iter().flatten().collect();
    let (settings, texts) = (&vault.settings, ["A lease.".to_owned(), "A menu.".to_owned()]);
    if let Ok(Some(embedder)) = vault.models.embedder(&settings.embed_model) {
        let embedding = async { Ok(embedder.embed(&texts, Purpose::Query).await.map(drop)?) };
        findings.push(try_model(&settings.embed_model, Probe::Embedding, embedding).await);
    }
    if let Some(reranker) = &vault.models.rerank {
        let ranking = async { Ok(reranker.rerank("lease", &texts).await.map(drop)?) };
        findings.push(try_model(&settings.rerank_model, Probe::Rerank, ranking).await);
    }
    findings
}

async fn try_model(name: &ModelName, probe: Probe, attempt: impl Future<Output = Result<()>>) -> Finding {
    Finding::of(&name.to_string(), probe, attempt, |error| advice::for_model(name, probe, error)).await
}

/// Those of the settings and of the team's policy, each with what the catalogue does not say that it lacks.
async fn chat_models(vault: &Vault, caller: &Caller) -> Vec<(ModelName, Vec<Probe>)> {
    let catalogue = Catalogue::of(vault, &caller.team, &OwnKeys::default()).await.ok();
    let routed = catalogue.iter().flat_map(|catalogue| {
        let routes =
            catalogue.policy.routed().filter_map(|name| catalogue.route(Some(name), Needs::default(), "").ok());
        routes.map(|route| route.cards[0].id.clone())
    });
    let mut models = Vec::<(ModelName, Vec<Probe>)>::new();
    for name in [vault.settings.chat_model.clone(), vault.settings.classify_model.clone()].into_iter().chain(routed) {
        let card = catalogue.iter().flat_map(|catalogue| &catalogue.cards).find(|card| card.id == name);
        let (vision, tools) = card.map_or((true, true), |card| (card.vision, card.tools));
        let probes =
            [Probe::Stream].into_iter().chain(vision.then_some(Probe::Vision)).chain(tools.then_some(Probe::Tools));
        if models.iter().all(|(listed, _)| *listed != name) {
            models.push((name, probes.collect()));
        }
    }
    models
}

/// A model that cannot chat would fail everything else for the same reason.
async fn examine_chat(vault: &Vault, name: &ModelName, further: &[Probe]) -> Vec<Finding> {
    let Some(model) = vault.models.chat(name, None) else { return Vec::new() };
    let mut findings = vec![try_model(name, Probe::Chat, attempt(&*model, Probe::Chat)).await];
    if findings[0].problem.is_none() {
        findings.extend(join_all(further.iter().map(|&probe| try_model(name, probe, attempt(&*model, probe)))).await);
    }
    findings
}

async fn attempt(model: &dyn ChatModel, probe: Probe) -> Result<()> {
    let message = match probe {
        Probe::Vision => ChatMessage::with_picture("Which colour is this? Answer in one word.", red_square()?.into()),
        Probe::Tools => ChatMessage::new(Role::User, format!("Call the tool {TOOL}.")),
        _ => ChatMessage::new(Role::User, "Say hello."),
    };
    let mut request = ChatRequest::new("Be brief.", vec![message], MAX_TOKENS);
    let (is_right, lack) = match probe {
        Probe::Tools => {
            let parameters = json!({ "type": "object", "properties": {} });
            request.tools.push(Tool { name: TOOL.into(), description: "Tells the time.".into(), parameters });
            let events: Vec<_> = model.stream(&request).await?.try_collect().await?;
            (
                events.iter().any(|event| matches!(event, ChatEvent::ToolCall(call) if call.name == TOOL)),
                "it calls no tool",
            )
        }
        Probe::Stream => {
            let events: Vec<_> = model.stream(&request).await?.try_collect().await?;
            (events.iter().any(|event| matches!(event, ChatEvent::Text(_))), "its stream has no text")
        }
        _ => (!model.complete(&request).await?.text.trim().is_empty(), "it has no text"),
    };
    is_right.then_some(()).ok_or_else(|| ModelError::malformed(lack).into())
}

fn red_square() -> Result<Vec<u8>> {
    let (mut jpeg, pixels) = (Vec::new(), [200, 0, 0].repeat(usize::from(PICTURE_SIDE).pow(2)));
    let encoded = Encoder::new(&mut jpeg, 80).encode(&pixels, PICTURE_SIDE, PICTURE_SIDE, ColorType::Rgb);
    encoded.map_err(|error| Error::Internal(error.to_string()))?;
    Ok(jpeg)
}
