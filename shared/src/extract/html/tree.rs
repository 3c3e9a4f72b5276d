//! Builds a tree from HTML as people write it, with end tags missing or out of order.

use html5gum::{DefaultEmitter, StartTag, Token, Tokenizer, naive_next_state};

/// Deeper elements become siblings, which bounds the recursion of everything that walks the tree.
const MAX_DEPTH: usize = 200;

#[derive(Default)]
pub struct Element {
    pub name: String,
    attributes: Vec<(String, String)>,
    pub children: Vec<Node>,
}

pub enum Node {
    Element(Element),
    Text(String),
}

impl Element {
    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    pub fn number(&self, attribute: &str) -> Option<usize> {
        self.attribute(attribute)?.trim().parse().ok()
    }

    pub fn elements(&self) -> impl Iterator<Item = &Self> {
        self.children.iter().filter_map(|child| match child {
            Node::Element(element) => Some(element),
            Node::Text(_) => None,
        })
    }

    /// The first element below this one that is `wanted`.
    pub fn find(&self, wanted: fn(&Self) -> bool) -> Option<&Self> {
        self.elements().find_map(|child| if wanted(child) { Some(child) } else { child.find(wanted) })
    }

    pub fn text(&self) -> String {
        let texts = self.children.iter().map(|child| match child {
            Node::Element(element) => element.text(),
            Node::Text(text) => text.clone(),
        });
        texts.collect()
    }

    pub fn heading_level(&self) -> Option<usize> {
        self.name.strip_prefix('h')?.parse().ok()
    }
}

#[rustfmt::skip]
pub fn is_block(name: &str) -> bool {
    matches!(
        name,
        "address" | "article" | "aside" | "blockquote" | "caption" | "center" | "dd" | "details" | "div" | "dl" | "dt"
            | "fieldset" | "figcaption" | "figure" | "footer" | "form" | "h1" | "h2" | "h3" | "h4" | "h5" | "h6"
            | "header" | "hr" | "legend" | "li" | "main" | "nav" | "ol" | "p" | "pre" | "section" | "summary" | "table"
            | "td" | "th" | "tr" | "ul"
    )
}

#[rustfmt::skip]
fn is_void(name: &str) -> bool {
    matches!(
        name,
        "area" | "base" | "br" | "col" | "embed" | "frame" | "hr" | "img" | "input" | "link" | "meta" | "param"
            | "source" | "track" | "wbr"
    )
}

pub fn parse(html: &str) -> Element {
    let mut builder = Builder::default();
    let mut tokens = Tokenizer::new_with_emitter(html, DefaultEmitter::default());
    while let Some(Ok(token)) = tokens.next() {
        match token {
            Token::StartTag(tag) => {
                // XHTML's <script/> and <title/> have no raw text after them.
                if let Some(state) = naive_next_state(&tag.name).filter(|_| !tag.self_closing) {
                    tokens.set_state(state);
                }
                builder.start(&tag);
            }
            Token::EndTag(tag) => builder.end(&string(&tag.name)),
            Token::String(text) => builder.append(Node::Text(string(&text))),
            // Patch releases of the tokenizer add kinds of token, and `cargo install` takes the newest.
            _ => {}
        }
    }
    builder.close_from(0);
    builder.root
}

fn string(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

#[derive(Default)]
struct Builder {
    root: Element,
    open: Vec<Element>,
}

impl Builder {
    fn start(&mut self, tag: &StartTag<()>) {
        let name = string(&tag.name);
        match name.as_str() {
            // Files repeat, omit and misplace these, and nothing depends on them.
            "html" | "head" | "body" | "thead" | "tbody" | "tfoot" => return,
            "li" => self.close(&["li"], &["ul", "ol", "table"]),
            "dt" | "dd" => self.close(&["dt", "dd"], &["dl", "table"]),
            "td" | "th" => self.close(&["td", "th", "caption"], &["table"]),
            "tr" => self.close(&["tr", "caption"], &["table"]),
            "a" => self.close(&["a"], &["table"]),
            "option" => self.close(&["option"], &["select"]),
            _ => {}
        }
        if is_block(&name) {
            self.close(&["p"], &["table", "button"]);
        }
        self.close_from(MAX_DEPTH);
        let attributes = tag.attributes.iter().map(|(key, value)| (string(key), string(value))).collect();
        let element = Element { name, attributes, children: Vec::new() };
        if tag.self_closing || is_void(&element.name) {
            self.append(Node::Element(element));
        } else {
            self.open.push(element);
        }
    }

    fn end(&mut self, name: &str) {
        match name {
            "table" => self.close(&["table"], &[]),
            "h1" | "h2" | "h3" | "h4" | "h5" | "h6" => self.close(&["h1", "h2", "h3", "h4", "h5", "h6"], &["table"]),
            _ => self.close(&[name], &["table"]),
        }
    }

    /// Closes the innermost open element that has one of the `names`, unless a `barrier` comes first.
    fn close(&mut self, names: &[&str], barriers: &[&str]) {
        let is_among = |element: &Element, names: &[&str]| names.contains(&element.name.as_str());
        let nearest = self.open.iter().rposition(|element| is_among(element, names) || is_among(element, barriers));
        if let Some(depth) = nearest.filter(|&depth| is_among(&self.open[depth], names)) {
            self.close_from(depth);
        }
    }

    fn close_from(&mut self, depth: usize) {
        while self.open.len() > depth
            && let Some(element) = self.open.pop()
        {
            self.append(Node::Element(element));
        }
    }

    fn append(&mut self, node: Node) {
        self.open.last_mut().unwrap_or(&mut self.root).children.push(node);
    }
}
