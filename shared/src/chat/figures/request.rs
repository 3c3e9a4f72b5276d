//! Tells whether a question asks for a sum or a count over documents. Any word that it cannot account for means no:
//! an exact figure for another question than the one that was asked is worse than none.

use jiff::civil::Date;

use crate::documents::Filter;
use crate::documents::totals::BILLS;
use crate::search::{find_period, is_plural_kind, kind_named};
use crate::text::{Language, is_listed, words};

/// "Pay" is not among them: "how much do we pay?" asks for a price.
const SPENDING: &str =
    "spend spent spending paid billed invoiced ausgegeben bezahlt depense gastado gastamos uitgegeben";
const SUMMING: &str = "total sum altogether insgesamt summe totaal";
const HOW_MUCH: &str = "much viel wieviel combien cuanto hoeveel";
const HOW_MANY: &str = "many number viele combien cuantos cuantas hoeveel";
const WE: &str = "we i our my us wir ich nous hemos gastamos wij ik";
/// Words that change nothing about what is to be added up.
const FILLERS: &str = "money amount far overall vault stored get got receive received pay dated issued ve tenemos hemos \
    avons tell please cost expenses";
/// Words that narrow the question in a way that fields cannot follow.
const NARROWING: &str = "not no never t nicht keine it them they that those these him her which";
const BEFORE_PARTY: &str = "with at bei chez avec con bij";

#[derive(Clone, Debug, PartialEq)]
pub struct Request {
    pub is_count: bool,
    pub filter: Filter,
    /// An issuer or a client, as it was written.
    pub name: Option<String>,
    /// The name is surely someone's, so that finding none of their documents is an answer.
    pub names_party: bool,
}

/// A question's words apart from its period: folded, and where each is in the text.
struct Parts<'a> {
    text: &'a str,
    words: Vec<String>,
    places: Vec<std::ops::Range<usize>>,
    period: Option<(Option<Date>, Option<Date>)>,
}

impl Request {
    /// `previous` is what the question before asked for, of which "and in 2024?" changes only a part.
    pub fn parse(question: &str, previous: Option<Self>, today: Date) -> Option<Self> {
        let parts = Parts::of(question, today);
        if parts.has(NARROWING) {
            return None;
        }
        let kind = parts.words.iter().find_map(|word| kind_named(word)).flatten();
        let (name, names_party) = parts.name()?;
        let (from, to) = parts.period.unwrap_or_default();
        let filter = Filter { kind, from, to, ..Filter::default() };
        let is_count = parts.asks_for_count();
        if is_count || (parts.asks_for_sum() && kind.is_none_or(|kind| BILLS.contains(&kind))) {
            return Some(Self { is_count, filter, name, names_party });
        }
        let is_amendment = parts.words.len() <= 6
            && (parts.words.first().is_none_or(|first| is_listed("and und et y en in", first)) || parts.has("about"));
        let previous = previous.filter(|_| is_amendment && (name.is_some() || filter != Filter::default()))?;
        let names_party = if name.is_some() { names_party } else { previous.names_party };
        Some(Self { filter: filter.or(&previous.filter), name: name.or(previous.name), names_party, ..previous })
    }
}

impl<'a> Parts<'a> {
    fn of(text: &'a str, today: Date) -> Self {
        let found = words(text).into_iter().filter(|word| !word.is_pair);
        let (mut words, mut places): (Vec<_>, Vec<_>) = found.map(|word| (word.folded(), word.range)).unzip();
        let period = find_period(&words, today).map(|period| {
            words.drain(period.words.clone());
            places.drain(period.words);
            (period.from, period.to)
        });
        Self { text, words, places, period }
    }

    fn has(&self, list: &str) -> bool {
        self.words.iter().any(|word| is_listed(list, word))
    }

    fn asks_for_count(&self) -> bool {
        let mut after = self.words.iter().skip_while(|word| !is_listed(HOW_MANY, word)).skip(1);
        let counted = after.find(|word| !is_listed("of de", word));
        // "The number of the invoice" and "the number of invoice 17" are no counts.
        counted.is_some_and(|word| is_plural_kind(word))
    }

    fn asks_for_sum(&self) -> bool {
        let is_spending = self.has(SPENDING) || (self.has("pay") && self.has("did"));
        let asks_amount = self.has(HOW_MUCH) || (self.has("what") && self.has("spend spent spending pay"));
        // "The total of the invoice" is one document's; "of the invoices" is a sum.
        let is_total = self.has(SUMMING) && (is_spending || self.words.iter().any(|word| is_plural_kind(word)));
        is_total || (asks_amount && is_spending && self.has(WE))
    }

    /// The words that are left over, and whether they surely name someone. `None` unless they stand together.
    fn name(&self) -> Option<(Option<String>, bool)> {
        let language = Language::detect(self.text).unwrap_or(Language::ENGLISH);
        let is_left_over = |&at: &usize| {
            let word = &self.words[at];
            let is_known = [SPENDING, SUMMING, HOW_MUCH, HOW_MANY, FILLERS].iter().any(|list| is_listed(list, word));
            !is_known
                && !language.is_stop_word(word)
                && !Language::ENGLISH.is_stop_word(word)
                && kind_named(word).is_none()
        };
        let left: Vec<_> = (0..self.words.len()).filter(is_left_over).collect();
        let (Some(&first), Some(&last)) = (left.first(), left.last()) else { return Some((None, false)) };
        if !(first..=last).all(|at| left.contains(&at) || is_listed("and und of s", &self.words[at])) {
            return None;
        }
        let is_capital = |&at: &usize| !self.text[self.places[at].clone()].starts_with(char::is_lowercase);
        let follows_preposition = first > 0 && is_listed(BEFORE_PARTY, &self.words[first - 1]);
        let name = &self.text[self.places[first].start..self.places[last].end];
        Some((Some(name.into()), follows_preposition && left.iter().all(is_capital)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::classify::Kind;

    /// What the last of some questions asks for.
    fn parsed(questions: &[&str]) -> Option<Request> {
        questions
            .iter()
            .fold(None, |previous, question| Request::parse(question, previous, jiff::civil::date(2026, 2, 10)))
    }

    #[test]
    fn a_sum_has_its_party_and_its_period() {
        for question in [
            "How much did we spend with Hale Timber in 2025?",
            "Wie viel haben wir 2025 bei Hale Timber ausgegeben?",
            "What have we spent at Hale Timber last year?",
        ] {
            let request = parsed(&[question]).unwrap();
            assert_eq!(
                (request.is_count, request.name.as_deref(), request.names_party),
                (false, Some("Hale Timber"), true)
            );
            assert_eq!(request.filter.days(), Some((20250101, 20251231)));
        }
    }

    #[test]
    fn a_count_has_its_kind() {
        let request = parsed(&["How many contracts do we have?"]).unwrap();
        assert_eq!((request.is_count, request.filter.kind, request.name), (true, Some(Kind::Contract), None));
    }

    #[test]
    fn a_follow_up_changes_only_what_it_names() {
        let request = parsed(&["How much did we pay Hale in March?", "And in 2024?"]).unwrap();
        assert_eq!((request.name.as_deref(), request.filter.days()), (Some("Hale"), Some((20240101, 20241231))));
        let request = parsed(&["How much did we pay Hale in March?", "What about Moss?"]).unwrap();
        assert_eq!((request.name.as_deref(), request.filter.days()), (Some("Moss"), Some((20250301, 20250331))));
    }

    #[test]
    fn questions_that_fields_cannot_answer_are_left_to_search() {
        for question in [
            "How much do we pay for rent?",
            "How many days of notice?",
            "What is the total of the invoice?",
            "What is the number of invoice 17?",
            "How much did we pay for it?",
            "What invoices have we not paid?",
            "What is our expenses policy?",
            "How much did we spend with Hale on hosting?",
            "And in 2024?",
        ] {
            assert_eq!(parsed(&[question]), None, "{question}");
        }
    }
}
