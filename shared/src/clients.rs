//! A team's registry of clients and their other names, by which a question can be narrowed to one of them.

use serde::{Deserialize, Serialize};

use crate::auth::Caller;
use crate::documents::{Filter, Label};
use crate::error::{Error, Result};
use crate::ids::TeamId;
use crate::store::{Key, Range, Record, Transaction, keys};
use crate::text::{Language, Word, fold, folded_words, words};
use crate::vault::Vault;

const MAX_ALIASES: usize = 20;

/// Positions in a list of words.
type Span = std::ops::Range<usize>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Client {
    team: TeamId,
    /// Made from the name that it was registered with.
    pub id: String,
    pub name: Label,
    pub aliases: Vec<Label>,
}

impl Record for Client {
    fn key(&self) -> Key {
        keys::client(&self.team, &self.id)
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ClientDetails {
    #[serde(alias = "display_name")]
    name: Option<Label>,
    aliases: Option<Vec<Label>>,
}

impl Client {
    /// Everything that a document's `client` may say to mean this one.
    pub fn names(&self) -> Vec<String> {
        let labels = [&self.name].into_iter().chain(&self.aliases).map(|label| label.to_string());
        labels.chain([self.id.clone()]).collect()
    }

    /// The longest run of `found`, the words of `text`, that is one of its names. A name's first word will do when it
    /// has a capital in mid-sentence: without that, "general" would always mean General Mills.
    fn mention(&self, text: &str, found: &[Word]) -> Option<Span> {
        let folded: Vec<_> = found.iter().map(Word::folded).collect();
        let is_proper = |at: &usize| *at > 0 && text[found[*at].range.clone()].starts_with(char::is_uppercase);
        let mention = |name: &String| {
            let name: Vec<_> = words(name).iter().map(Word::folded).collect();
            let is_common = Language::ENGLISH.is_stop_word(name.first()?);
            let whole = folded.windows(name.len()).position(|run| run == name).filter(|_| name.len() > 1 || !is_common);
            let start = (0..folded.len()).find(|at| folded[*at] == name[0] && is_proper(at) && !is_common);
            whole.map(|at| at..at + name.len()).or(start.map(|at| at..at + 1))
        };
        self.names().iter().filter_map(mention).max_by_key(ExactSizeIterator::len)
    }
}

pub async fn list(vault: &Vault, team: &TeamId) -> Result<Vec<Client>> {
    Ok(vault.records.list(Range::all(keys::clients(team))).await?)
}

pub async fn get(vault: &Vault, team: &TeamId, id: &str) -> Result<Client> {
    list(vault, team).await?.into_iter().find(|client| client.id == id).ok_or(Error::NotFound("client"))
}

pub async fn create(vault: &Vault, caller: &Caller, details: ClientDetails) -> Result<Client> {
    caller.require_admin("register clients")?;
    let name = details.name.ok_or_else(|| Error::bad_request("a client needs a name"))?;
    let id = folded_words(&name).join("-");
    if id.is_empty() {
        return Err(Error::bad_request("a client's name needs a letter or a digit"));
    }
    let client = Client { team: caller.team.clone(), id, name, aliases: checked(details.aliases.unwrap_or_default())? };
    match vault.records.commit(Transaction::new().create(&client)).await.map_err(Error::from) {
        Err(error) if error.is_lost_race() => Err(Error::Conflict(format!("the client {} exists already", client.id))),
        outcome => outcome.map(|()| client),
    }
}

pub async fn update(vault: &Vault, caller: &Caller, id: &str, details: ClientDetails) -> Result<Client> {
    caller.require_admin("change clients")?;
    let old = get(vault, &caller.team, id).await?;
    let aliases = checked(details.aliases.unwrap_or(old.aliases))?;
    let client = Client { name: details.name.unwrap_or(old.name), aliases, ..old };
    vault.records.commit(Transaction::new().put(&client)).await?;
    Ok(client)
}

/// Its documents keep their `client`.
pub async fn delete(vault: &Vault, caller: &Caller, id: &str) -> Result<Client> {
    caller.require_admin("delete clients")?;
    let client = get(vault, &caller.team, id).await?;
    vault.records.commit(Transaction::new().delete(client.key())).await?;
    Ok(client)
}

fn checked(aliases: Vec<Label>) -> Result<Vec<Label>> {
    if aliases.len() > MAX_ALIASES {
        return Err(Error::bad_request(format!("a client has at most {MAX_ALIASES} aliases")));
    }
    Ok(aliases)
}

/// Checks a caller's filter, and lets its client match under all of that client's names.
pub async fn prepare_filter(vault: &Vault, team: &TeamId, mut filter: Filter) -> Result<Filter> {
    filter.check()?;
    if let Some(wanted) = filter.client.as_deref().map(fold) {
        let mut matching = list(vault, team).await?;
        matching.retain(|client| client.names().iter().any(|name| fold(name) == wanted));
        filter.client_aliases = matching.iter().flat_map(Client::names).collect();
    }
    Ok(filter)
}

pub enum Mention {
    /// No client is named, or several different ones are.
    None,
    One(Client),
    /// The same words fit several clients.
    Ambiguous {
        name: String,
        candidates: Vec<Client>,
    },
}

pub fn find_mention(clients: Vec<Client>, text: &str) -> Mention {
    let found = words(text);
    let mentions: Vec<_> =
        clients.into_iter().filter_map(|client| Some((client.mention(text, &found)?, client))).collect();
    let Some(longest) = mentions.iter().map(|(span, _)| span.clone()).max_by_key(ExactSizeIterator::len) else {
        return Mention::None;
    };
    if mentions.iter().any(|(span, _)| span.start < longest.start || span.end > longest.end) {
        return Mention::None;
    }
    let mut candidates: Vec<_> = mentions.into_iter().filter(|(span, _)| *span == longest).map(|(_, c)| c).collect();
    if candidates.len() == 1 {
        return Mention::One(candidates.remove(0));
    }
    let name = text[found[longest.start].range.start..found[longest.end - 1].range.end].to_owned();
    Mention::Ambiguous { name, candidates }
}
