//! What sort of thing a question asks for, as far as its first words tell.

use std::sync::LazyLock;

use regex::Regex;

const ASKS_FOR_DATE: &str = concat!(
    r"(?i)^\W*(and |until |by )?(when|wann|quand|cuándo|wanneer)\b|\bwhen\W*$",
    r"|\b(what|which) (year|date|day|month|century|decade|time)\b",
);
const DATE: &str = concat!(
    r"\b((1[0-9]|20)[0-9]{2}s?|([Ii]n|AD) [0-9]{3}|[0-9]+ (AD|BCE?|CE)|[0-9]+(st|nd|rd|th)|[0-9]+[/:][0-9]+|century",
    r"|January|February|March|April|May|June|July|August|September|October|November|December",
    r"|(Mon|Tues|Wednes|Thurs|Fri|Satur|Sun)days?)\b",
);
const ASKS_FOR_PRICE: &str =
    r"(?i)\bwhat\b.*\b(costs?|price|total|fee|premium|rent)\b|\bhow much\b.*\b(costs?|pay|paid)\b";
const PRICE: &str =
    r"(?i)\p{Sc} ?[0-9][0-9.,]*|[0-9][0-9.,]* ?(\p{Sc}|(eur|usd|gbp|chf|euro|dollar|pound)s?\b)|\b[0-9]+[.,][0-9]{2}\b";
const ASKS_FOR_NUMBER: &str = concat!(
    r"(?i)\b(how (many|much|long|old|far|large|big|often|high)|what (percent\w*|amount|number)",
    r"|wie (viele?|lange|hoch)|combien|cuánt\w+|hoeveel)\b",
);
const NUMBER: &str = concat!(
    r"(?i)[0-9][0-9.,]*|\b(one|two|three|four|five|six|seven|eight|nine|ten|eleven|twelve|\w+teen|twenty|thirty",
    r"|forty|fifty|sixty|seventy|eighty|ninety|hundreds?|thousands?|millions?|billions?|half|dozens?)\b",
);

/// A test of whether a sentence has the date, price or number that `question` asks for, and does not hold already.
pub fn expected_by(question: &str) -> impl Fn(&str) -> bool {
    static PATTERNS: LazyLock<[[Regex; 2]; 3]> = LazyLock::new(|| {
        [[ASKS_FOR_DATE, DATE], [ASKS_FOR_PRICE, PRICE], [ASKS_FOR_NUMBER, NUMBER]]
            .map(|pair| pair.map(|pattern| Regex::new(pattern).expect("the pattern is valid")))
    });
    let expected = PATTERNS.iter().find(|[asks, _]| asks.is_match(question)).map(|[_, answer]| answer);
    move |sentence| {
        expected.is_some_and(|answer| answer.find_iter(sentence).any(|found| !question.contains(found.as_str())))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_amount_is_no_year() {
        assert!(expected_by("And when does it end?")("It runs to 30 April 2026."));
        assert!(!expected_by("And when does it end?")("You can spend £1,000, or 400 euros."));
    }
}
