//! The master pages of an OpenDocument file, which hold its headers and footers and what every slide shows.

use std::collections::{HashMap, HashSet};

use roxmltree::Node;

use super::is_drawing;
use crate::extract::xml::{attribute, children, descendants};

pub struct Masters<'a, 'input> {
    pages: Vec<Node<'a, 'input>>,
    /// The name of a master page, by the name of a style that asks for it.
    by_style: HashMap<&'a str, &'a str>,
    used_by_slides: HashSet<&'a str>,
    slide_footers: HashMap<&'a str, &'a str>,
    styles_without_footer: HashSet<&'a str>,
}

impl<'a, 'input> Masters<'a, 'input> {
    pub fn of(content: Node<'a, 'input>, styles: Option<Node<'a, 'input>>) -> Self {
        let own_styles = || children(content, "automatic-styles").flat_map(|styles| children(styles, "style"));
        let in_deck = |name| {
            let decks = children(content, "body").flat_map(|body| children(body, "presentation"));
            decks.flat_map(move |deck| children(deck, name))
        };
        let name = |element| attribute(element, "name");
        let master_name = |element| attribute(element, "master-page-name");
        let hides_footer = |style: &Node| style.children().any(|set| attribute(set, "display-footer") == Some("false"));
        Self {
            pages: styles.into_iter().flat_map(|styles| descendants(styles, "master-page")).collect(),
            by_style: own_styles().filter_map(|style| name(style).zip(master_name(style))).collect(),
            used_by_slides: in_deck("page").filter_map(master_name).collect(),
            slide_footers: in_deck("footer-decl").filter_map(|footer| name(footer).zip(footer.text())).collect(),
            styles_without_footer: own_styles().filter(hides_footer).filter_map(name).collect(),
        }
    }

    /// Every "header" or every "footer" that is shown.
    pub fn margins(&self, kind: &str) -> impl Iterator<Item = Node<'a, 'input>> {
        self.pages.iter().flat_map(move |&page| shown_margins(page, kind))
    }

    pub fn sheet_margins(&self, sheet: Node, kind: &str) -> Vec<String> {
        let name = attribute(sheet, "style-name").and_then(|style| self.by_style.get(style).copied());
        let page = name.and_then(|name| self.pages.iter().find(|&&page| attribute(page, "name") == Some(name)));
        let margins = page.into_iter().flat_map(|&page| shown_margins(page, kind));
        margins.map(|margin| descendants(margin, "p").map(without_fields).collect::<Vec<_>>().join("\t")).collect()
    }

    /// The shapes on the slides' masters, except placeholders, which only prompt the author.
    pub fn slide_shapes(&self) -> impl Iterator<Item = Node<'a, 'input>> {
        let is_used = |page: &&Node| attribute(**page, "name").is_some_and(|name| self.used_by_slides.contains(name));
        let shapes = self.pages.iter().filter(is_used).flat_map(|page| page.children());
        shapes.filter(|&shape| is_drawing(shape) && attribute(shape, "class").is_none())
    }

    pub fn slide_footer(&self, slide: Node) -> Option<&'a str> {
        let is_hidden = attribute(slide, "style-name").is_some_and(|style| self.styles_without_footer.contains(style));
        self.slide_footers.get(attribute(slide, "use-footer-name")?).copied().filter(|_| !is_hidden)
    }
}

fn shown_margins<'a, 'input>(page: Node<'a, 'input>, kind: &str) -> impl Iterator<Item = Node<'a, 'input>> {
    let margins = page.children().filter(move |part| part.tag_name().name().starts_with(kind));
    margins.filter(|&margin| attribute(margin, "display") != Some("false"))
}

/// The fields in a sheet's margins have a value only in print, and are saved with dummies such as `???`.
fn without_fields(parent: Node) -> String {
    let pieces = parent.children().map(|child| match child.tag_name().name() {
        _ if child.is_text() => child.text().unwrap_or_default().to_owned(),
        "span" | "a" => without_fields(child),
        "s" | "tab" | "line-break" => " ".to_owned(),
        _ => String::new(),
    });
    pieces.collect()
}
