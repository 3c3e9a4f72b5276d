//! `/credits`, `/transactions` and `/topics`.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::header;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::api::{Api, Created, Items, Raw, media};
use super::inputs::{Ids, JsonBody, Params};
use crate::auth::{Caller, Scope};
use crate::credits::accounts::{self, Balance, Entry};
use crate::credits::leaderboard::{self, Leaderboard};
use crate::credits::terms::{self, Terms, TermsChange};
use crate::credits::transactions::{self, Selection};
use crate::credits::{self, NewGrant, Page, Receipt};
use crate::error::{Error, Result};
use crate::ids::UserId;
use crate::topics::{self, HotTopic};
use crate::vault::Vault;

const USUAL_LIMIT: usize = 50;
const MAX_LIMIT: usize = 200;

pub fn routes() -> Api {
    Api::new("Credits")
        .get("/credits", Scope::Read, "Show a balance, and the team's rate", standing)
        .put("/credits/settings", Scope::Admin, "Set the hourly rate and the contributors' share", change_terms)
        .post("/credits/grants", Scope::Admin, "Grant credit, or take it back", grant)
        .get("/credits/balances", Scope::Admin, "List the team's balances", balances)
        .get("/credits/history", Scope::Read, "List the entries of a balance", history)
        .get("/credits/leaderboard", Scope::Read, "Rank contributors and documents", rank)
        .get("/transactions", Scope::Read, "List transactions", list)
        .get("/transactions/export", Scope::Read, "Download transactions as CSV", export)
        .get("/transactions/{id}", Scope::Read, "Show a transaction", show)
        .get("/topics", Scope::Read, "List what the team asks about", hot_topics)
}

#[derive(Serialize, JsonSchema)]
struct CreditSettings {
    /// Whether an empty balance is refused.
    enabled: bool,
    #[serde(flatten)]
    terms: Terms,
}

impl From<Terms> for CreditSettings {
    fn from(terms: Terms) -> Self {
        Self { enabled: terms.are_on(), terms }
    }
}

#[derive(Serialize, JsonSchema)]
struct CreditStanding {
    user_id: UserId,
    balance: i64,
    #[serde(flatten)]
    settings: CreditSettings,
}

#[derive(Deserialize, JsonSchema)]
struct Whose {
    /// For an admin: a mail address or a user id.
    user: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
struct Paging<Cursor> {
    limit: Option<usize>,
    cursor: Option<Cursor>,
}

#[derive(Deserialize, JsonSchema)]
struct Ranking {
    /// Counting back from today, in UTC.
    days: Option<usize>,
    limit: Option<usize>,
}

#[derive(Serialize, JsonSchema)]
struct HotTopics {
    enabled: bool,
    days: usize,
    items: Vec<HotTopic>,
}

fn within(name: &str, given: Option<usize>, usual: usize, most: usize) -> Result<usize> {
    let number = Some(given.unwrap_or(usual)).filter(|number| (1..=most).contains(number));
    number.ok_or_else(|| Error::bad_request(format!("{name} must be from 1 to {most}")))
}

async fn standing(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    Params(Whose { user }): Params<Whose>,
) -> Result<Json<CreditStanding>> {
    let user_id = accounts::holder(&vault, &caller, user.as_deref()).await?;
    let balance = accounts::balance(&vault, &caller.team, &user_id).await?;
    Ok(Json(CreditStanding { user_id, balance, settings: terms::get(&vault, &caller.team).await?.into() }))
}

async fn change_terms(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    JsonBody(change): JsonBody<TermsChange>,
) -> Result<Json<CreditSettings>> {
    Ok(Json(terms::change(&vault, &caller, change).await?.into()))
}

async fn grant(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    JsonBody(request): JsonBody<NewGrant>,
) -> Result<Created<Receipt>> {
    credits::grant(&vault, &caller, request).await.map(Created)
}

async fn balances(State(vault): State<Arc<Vault>>, caller: Caller) -> Result<Json<Items<Balance>>> {
    accounts::balances(&vault, &caller).await.map(Items::json)
}

async fn history(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    Params(Whose { user }): Params<Whose>,
    Params(Paging { limit, cursor }): Params<Paging<u64>>,
) -> Result<Json<Page<Entry>>> {
    let limit = within("limit", limit, USUAL_LIMIT, MAX_LIMIT)?;
    let user = accounts::holder(&vault, &caller, user.as_deref()).await?;
    accounts::history(&vault, &caller.team, &user, limit, cursor).await.map(Json)
}

async fn rank(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    Params(Ranking { days, limit }): Params<Ranking>,
) -> Result<Json<Leaderboard>> {
    let (days, limit) = (within("days", days, 30, leaderboard::MAX_DAYS)?, within("limit", limit, 10, MAX_LIMIT)?);
    leaderboard::rank(&vault, &caller, days, limit).await.map(Json)
}

async fn list(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    Params(selection): Params<Selection>,
    Params(Paging { limit, cursor }): Params<Paging<String>>,
) -> Result<Json<Page<Receipt>>> {
    let limit = within("limit", limit, USUAL_LIMIT, MAX_LIMIT)?;
    transactions::list(&vault, &caller, &selection, limit, cursor).await.map(Json)
}

async fn export(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    Params(selection): Params<Selection>,
) -> Result<Raw<media::Csv>> {
    let headers = [
        (header::CONTENT_TYPE, "text/csv; charset=utf-8"),
        (header::CONTENT_DISPOSITION, "attachment; filename=transactions.csv"),
    ];
    Ok(Raw::new((headers, credits::to_csv(&vault, &caller, &selection).await?)))
}

async fn show(State(vault): State<Arc<Vault>>, caller: Caller, Ids(id): Ids<String>) -> Result<Json<Receipt>> {
    transactions::get(&vault, &caller, &id).await.map(Json)
}

async fn hot_topics(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    Params(Ranking { days, limit }): Params<Ranking>,
) -> Result<Json<HotTopics>> {
    let days = within("days", days, topics::DAYS_KEPT, topics::DAYS_KEPT)?;
    let (limit, enabled) = (within("limit", limit, USUAL_LIMIT, MAX_LIMIT)?, vault.settings.hot_topics.is_on());
    let items = if enabled { topics::hottest(&vault, &caller, days, limit).await? } else { Vec::new() };
    Ok(Json(HotTopics { enabled, days, items }))
}
