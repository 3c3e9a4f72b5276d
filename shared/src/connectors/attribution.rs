//! Tells which client a meeting or a conversation is with.

use super::service::EntryContent;
use crate::clients::{Client, find_mention};
use crate::documents::Label;
use crate::text::{folded_words, is_listed};

/// The first labels of domains at which anyone can have an address.
const MAIL_PROVIDERS: &str = "aol fastmail gmail gmx googlemail hey hotmail icloud live mail me msn outlook proton protonmail web yahoo yandex zoho";

/// A registered client whose name or alias is the other side's organisation or mail domain, or else the only one that
/// the title names. Failing that, the organisation or the domain itself, which an admin can later make an alias.
pub(super) fn client_of(content: &EntryContent, clients: Vec<Client>) -> Option<Label> {
    let domains = content.addresses.iter().filter_map(|address| Some(address.rsplit_once('@')?.1.to_lowercase()));
    let domains = domains.filter(|domain| !is_mail_provider(domain));
    let clues: Vec<_> = content.organisation.clone().into_iter().chain(domains).collect();
    let registered = clues.iter().find_map(|clue| {
        clients
            .iter()
            .find(|client| client.names().iter().any(|name| is_meant(clue, name)))
            .map(|client| client.name.clone())
    });
    let named_in_title = || match &find_mention(clients, &content.title)?.candidates[..] {
        [only] => Some(only.name.clone()),
        _ => None,
    };
    registered.or_else(named_in_title).or_else(|| clues.into_iter().next()?.try_into().ok())
}

/// Such as `yahoo.co.uk`, but not `mail.acme.com`.
fn is_mail_provider(domain: &str) -> bool {
    let mut labels = domain.split('.');
    labels.next().is_some_and(|first| is_listed(MAIL_PROVIDERS, first)) && labels.all(|label| label.len() <= 3)
}

/// `mail.acme.com` means `acme.com` and `Acme`.
fn is_meant(clue: &str, name: &str) -> bool {
    let parents = std::iter::successors(Some(clue), |domain| domain.split_once('.').map(|(_, parent)| parent));
    let domains = parents.filter_map(|domain| Some([domain, domain.split_once('.')?.0])).flatten();
    domains.chain([clue]).any(|spelling| squashed(spelling) == squashed(name))
}

/// So that `Acme Labs` is `acme-labs`.
fn squashed(name: &str) -> String {
    folded_words(name).concat().replace(|c: char| !c.is_alphanumeric(), "")
}
