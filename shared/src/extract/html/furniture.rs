//! Removes what is not a page's content: scripts, hidden parts and navigation.

use super::tree::{Element, Node};

/// Words in a class or an id that suggest navigation.
#[rustfmt::skip]
const NAVIGATION_WORDS: [&str; 16] = [
    "breadcrumb", "breadcrumbs", "dropdown", "footer", "jump", "menu", "nav", "navbar", "navbox", "navigation",
    "pagination", "share", "sidebar", "skip", "toc", "toolbar",
];

/// How much text an element shows, and how much of that is in links.
#[derive(Default)]
pub struct Amount {
    all: usize,
    linked: usize,
}

/// A header, footer or sidebar goes only if it is mostly links: on an invoice they hold the sender and the bank.
pub fn remove(element: &mut Element) -> Amount {
    let mut total = Amount::default();
    element.children.retain_mut(|child| {
        let amount = match child {
            Node::Text(text) => Amount { all: text.trim().len(), linked: 0 },
            Node::Element(child) if is_never_content(child) || is_hidden(child) => return false,
            Node::Element(child) => {
                let amount = remove(child);
                if amount.linked * 2 > amount.all && may_be_navigation(child) {
                    return false;
                }
                amount
            }
        };
        total.all += amount.all;
        total.linked += amount.linked;
        true
    });
    let target = element.attribute("href").filter(|_| element.name == "a");
    if target.is_some_and(|target| !target.starts_with("mailto:") && !target.starts_with("tel:")) {
        total.linked = total.all;
    }
    total
}

#[rustfmt::skip]
fn is_never_content(element: &Element) -> bool {
    let by_name = matches!(
        element.name.as_str(),
        "audio" | "canvas" | "datalist" | "iframe" | "noscript" | "rp" | "script" | "style" | "svg" | "template"
            | "title" | "video" | "xml"
    );
    // An unclosed <nav> holds the rest of the page.
    let is_navigation = (element.name == "nav" || matches!(element.attribute("role"), Some("navigation" | "search")))
        && !holds_the_content(element);
    by_name || is_navigation
}

fn is_hidden(element: &Element) -> bool {
    let style = element.attribute("style").unwrap_or_default().to_ascii_lowercase().replace(char::is_whitespace, "");
    element.attribute("hidden").is_some_and(|value| value != "until-found")
        || (element.name == "dialog" && element.attribute("open").is_none())
        || style.split(';').any(|rule| rule.starts_with("display:none") || rule.starts_with("visibility:hidden"))
}

fn may_be_navigation(element: &Element) -> bool {
    let labels = ["class", "id"].into_iter().filter_map(|name| element.attribute(name));
    let mut words = labels.flat_map(|label| label.split([' ', '-', '_']));
    let is_suspect = matches!(element.name.as_str(), "header" | "footer" | "aside" | "menu")
        || matches!(element.attribute("role"), Some("banner" | "contentinfo" | "menu" | "menubar"))
        || words.any(|word| NAVIGATION_WORDS.iter().any(|known| starts_with_word(word, known)));
    is_suspect && !holds_the_content(element)
}

/// True of "menu" and "menuLeft", but not of "menus".
fn starts_with_word(label: &str, word: &str) -> bool {
    label
        .split_at_checked(word.len())
        .is_some_and(|(start, rest)| start.eq_ignore_ascii_case(word) && !rest.starts_with(char::is_lowercase))
}

fn holds_the_content(element: &Element) -> bool {
    let is_content = |element: &Element| matches!(element.name.as_str(), "main" | "article");
    is_content(element) || element.find(is_content).is_some()
}
