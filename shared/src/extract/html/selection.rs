//! Cuts a web page down to what a CSS selector matches.

use std::collections::HashSet;

use scraper::{ElementRef, Html, Selector};

use crate::extract::{ExtractError, charset};

const MAX_SELECTOR_CHARS: usize = 300;

pub fn check_selector(selector: &str) -> Result<(), &'static str> {
    parse(selector).map(drop)
}

fn parse(selector: &str) -> Result<Selector, &'static str> {
    if selector.chars().count() > MAX_SELECTOR_CHARS {
        return Err("the selector is over the limit of 300 characters");
    }
    Selector::parse(selector).map_err(|_| "the selector is not valid CSS")
}

/// A page of the title and the matching elements, or `None` if there are none.
pub fn select(bytes: &[u8], selector: &str) -> Result<Option<String>, ExtractError> {
    let selector = parse(selector).map_err(|why| ExtractError::Damaged(why.into()))?;
    let page = Html::parse_document(&charset::read(bytes, charset::declared_in_markup(bytes))?);
    let matches: Vec<_> = page.root_element().descendent_elements().filter(|found| selector.matches(found)).collect();
    let ids: HashSet<_> = matches.iter().map(|element| element.id()).collect();
    let outermost = matches.iter().filter(|element| !element.ancestors().any(|above| ids.contains(&above.id())));
    let body: String = outermost.map(standing_alone).collect();
    let title = page.root_element().descendent_elements().find(|element| element.value().name() == "title");
    let title = title.map(|title| title.html()).unwrap_or_default();
    Ok((!body.is_empty()).then(|| format!("<!doctype html><meta charset=\"utf-8\">{title}\n<body>\n{body}")))
}

fn standing_alone(element: &ElementRef) -> String {
    let html = element.html();
    match element.value().name() {
        "tr" | "thead" | "tbody" | "tfoot" => format!("<table>{html}</table>\n"),
        "td" | "th" => format!("<div>{}</div>\n", element.inner_html()),
        _ => format!("<div>{html}</div>\n"),
    }
}
