//! A team's registry of clients and their other names, by which a question can be narrowed to one of them.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::auth::Caller;
use crate::documents::{Filter, Label};
use crate::error::{Error, Result};
use crate::ids::TeamId;
use crate::store::{Key, Range, Record, Transaction, keys};
use crate::text::{Language, Word, first_chars, fold, folded_words, is_listed, words};
use crate::vault::Vault;

const MAX_ALIASES: usize = 20;
const MAX_ID_CHARS: usize = 128;
const BEFORE_NAME: &str = "with for from to about at of by did does has mit von bei avec con met";

/// Positions in a list of words.
type Span = std::ops::Range<usize>;

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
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

#[derive(Deserialize, JsonSchema)]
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

    /// The longest run of `found`, the words of `text`, that is one of its names, or else a name's first word.
    fn mention(&self, text: &str, found: &[Word]) -> Option<Span> {
        let folded: Vec<_> = found.iter().map(Word::folded).collect();
        let is_capital =
            |at: usize| found.get(at).is_some_and(|word| text[word.range.clone()].starts_with(char::is_uppercase));
        // "Our sales target" is not the client Target, but "agreed with acme" is Acme.
        let is_a_name = |at: usize| is_capital(at) || at == 0 || is_listed(BEFORE_NAME, &folded[at - 1]);
        // "New York" is not New Horizons.
        let stands_alone = |at: usize| is_a_name(at) && !is_capital(at + 1) && (at > 0 || found.len() == 1);
        let mention = |name: &String| {
            let name: Vec<_> = words(name).iter().map(Word::folded).collect();
            let is_common = Language::ENGLISH.is_stop_word(name.first()?);
            let is_whole =
                |&at: &usize| folded[at..].starts_with(&name) && (name.len() > 1 || (is_a_name(at) && !is_common));
            let is_start = |&at: &usize| folded[at] == name[0] && stands_alone(at) && !is_common;
            let whole = (0..folded.len()).find(is_whole).map(|at| at..at + name.len());
            whole.or((0..folded.len()).find(is_start).map(|at| at..at + 1))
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
    // Folding spells out ligatures, which can make a name many times as long.
    let id = first_chars(&folded_words(&name).join("-"), MAX_ID_CHARS).to_owned();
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

/// A name as a text spells it, and the clients that it fits. There is at least one.
pub struct Mention {
    pub name: String,
    pub candidates: Vec<Client>,
}

/// `None` if `text` names no client, or several different ones.
pub fn find_mention(clients: Vec<Client>, text: &str) -> Option<Mention> {
    let found = words(text);
    let mentions: Vec<_> =
        clients.into_iter().filter_map(|client| Some((client.mention(text, &found)?, client))).collect();
    let longest = mentions.iter().map(|(span, _)| span.clone()).max_by_key(ExactSizeIterator::len)?;
    if mentions.iter().any(|(span, _)| span.start < longest.start || span.end > longest.end) {
        return None;
    }
    let name = text[found[longest.start].range.start..found[longest.end - 1].range.end].to_owned();
    let candidates = mentions.into_iter().filter(|(span, _)| *span == longest).map(|(_, client)| client).collect();
    Some(Mention { name, candidates })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_ordinary_word_is_no_client() {
        let client = |name: &str| {
            let name: Label = name.to_owned().try_into().unwrap();
            Client { team: "a".parse().unwrap(), id: fold(&name), name, aliases: Vec::new() }
        };
        let named =
            |text| find_mention(vec![client("Anchor"), client("New Horizons")], text).map(|mention| mention.name);
        assert_eq!(named("what did we agree with anchor?").unwrap(), "anchor");
        assert_eq!(named("Where is the spare anchor?"), None);
        assert_eq!(named("Who runs the office in New York?"), None);
    }
}
