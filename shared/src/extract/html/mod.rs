//! HTML as a reader sees it, without scripts, hidden parts or navigation.

mod furniture;
pub mod selection;
mod tree;

use self::tree::{Element, Node};
use super::clean::one_line;
use super::prose::Prose;
use super::table::TableBuilder;
use super::{ExtractError, Extracted, charset, one_page};

/// A table with a longer cell lays out a page and holds no data.
const MAX_DATA_CELL_BYTES: usize = 2_000;

pub fn read(bytes: &[u8]) -> Result<Extracted, ExtractError> {
    let root = tree::parse(&charset::read(bytes, charset::declared_in_markup(bytes))?);
    let title = root.find(|element| matches!(element.name.as_str(), "title" | "svg"));
    let title = title.filter(|element| element.name == "title").map(Element::text);
    let mut extracted = one_page(content(root));
    extracted.declared.title = title;
    Ok(extracted)
}

/// The text of HTML that is part of something else, such as a mail or a book.
pub fn text(html: &str) -> String {
    content(tree::parse(html))
}

fn content(mut root: Element) -> String {
    furniture::remove(&mut root);
    Writer::text_of(&root, Prose::default())
}

#[derive(Default)]
struct Writer {
    prose: Prose,
    /// The paragraph so far.
    pending: String,
    /// For each open list, the next item's number, or none for bullets.
    lists: Vec<Option<usize>>,
    /// The next paragraph starts a list's item.
    starts_item: bool,
    is_preformatted: bool,
}

impl Writer {
    fn text_of(element: &Element, prose: Prose) -> String {
        let mut writer = Self { prose, ..Self::default() };
        writer.block(element);
        writer.prose.finish()
    }

    fn children(&mut self, element: &Element) {
        for child in &element.children {
            match child {
                Node::Element(child) => self.element(child),
                Node::Text(text) if self.is_preformatted => self.pending.push_str(text),
                Node::Text(text) => self.pending.push_str(&text.replace(['\n', '\r'], " ")),
            }
        }
    }

    fn element(&mut self, element: &Element) {
        if let Some(level) = element.heading_level().filter(|_| element.find(is_table_or_paragraph).is_none()) {
            self.end_paragraph();
            return self.prose.heading(level, &Self::text_of(element, Prose::unmarked()));
        }
        match element.name.as_str() {
            "br" => self.pending.push('\n'),
            "img" | "input" | "select" | "button" => self.pending.push_str(&format!(" {} ", shown_value(element))),
            "ul" | "ol" => {
                self.end_paragraph();
                self.lists.push((element.name == "ol").then(|| element.number("start").unwrap_or(1)));
                self.block(element);
                self.lists.pop();
            }
            "sup" | "a" if is_note_mark(element) => self.pending.push_str(&format!("[{}]", element.text().trim())),
            "li" => self.item(element),
            "pre" | "textarea" => {
                self.end_paragraph();
                let outside = std::mem::replace(&mut self.is_preformatted, true);
                self.block(element);
                self.is_preformatted = outside;
            }
            "table" if holds_data(element) => self.table(element),
            "tr" if element.elements().all(is_short_cell) => {
                self.end_paragraph();
                self.prose.paragraph(&one_line(&Self::text_of(element, Prose::unmarked())));
            }
            name if tree::is_block(name) => self.block(element),
            _ => self.children(element),
        }
    }

    fn block(&mut self, element: &Element) {
        self.end_paragraph();
        self.children(element);
        self.end_paragraph();
    }

    fn item(&mut self, element: &Element) {
        self.end_paragraph();
        self.starts_item = true;
        self.block(element);
        self.starts_item = false;
    }

    fn table(&mut self, table: &Element) {
        self.end_paragraph();
        let mut builder = TableBuilder::default();
        self.rows(table, &mut builder);
        self.end_paragraph();
        self.prose.table(&builder.finish());
    }

    /// What stands in a table outside its cells, a caption for one, goes above it, as in a browser.
    fn rows(&mut self, parent: &Element, builder: &mut TableBuilder) {
        for child in &parent.children {
            match child {
                Node::Text(text) => self.pending.push_str(text),
                Node::Element(cell) if is_cell(cell) => {
                    let [columns, rows] = ["colspan", "rowspan"].map(|span| cell.number(span).unwrap_or(1));
                    builder.cell(&Self::text_of(cell, Prose::unmarked()), columns, rows);
                }
                Node::Element(row) if row.name == "tr" => {
                    self.rows(row, builder);
                    builder.end_row();
                }
                Node::Element(wrapper) if wrapper.find(is_cell).is_some() => self.rows(wrapper, builder),
                Node::Element(other) => self.element(other),
            }
        }
    }

    fn end_paragraph(&mut self) {
        let mut text = std::mem::take(&mut self.pending);
        if text.trim().is_empty() {
            return;
        }
        if !self.is_preformatted {
            let lines = text.lines().map(one_line).collect::<Vec<_>>();
            let paragraphs = lines.split(String::is_empty).filter(|lines| !lines.is_empty());
            text = paragraphs.map(|lines| lines.join("\n")).collect::<Vec<_>>().join("\n\n");
        }
        if !std::mem::take(&mut self.starts_item) {
            return self.prose.paragraph(&text);
        }
        let next = self.lists.last_mut().and_then(Option::as_mut);
        let number = next.map(|next| format!("{}.", std::mem::replace(next, next.saturating_add(1))));
        self.prose.item(self.lists.len().saturating_sub(1), number.as_deref(), &text);
    }
}

/// What a picture says in its stead, or what a form's field was filled in with.
fn shown_value(element: &Element) -> String {
    match (element.name.as_str(), element.attribute("type").unwrap_or("text")) {
        ("img", _) => element.attribute("alt").unwrap_or_default().to_owned(),
        ("button", _) => element.text(),
        ("select", _) => {
            element.find(|option| option.attribute("selected").is_some()).map(Element::text).unwrap_or_default()
        }
        (_, "text" | "number" | "date" | "email" | "tel") => element.attribute("value").unwrap_or_default().to_owned(),
        _ => String::new(),
    }
}

/// A bare number or letter that links to a footnote or back, and would read as part of the word beside it.
fn is_note_mark(element: &Element) -> bool {
    let is_link = |link: &Element| link.attribute("href").is_some_and(|target| target.contains('#'));
    let is_raised_link = match element.name.as_str() {
        "sup" => element.elements().any(is_link),
        _ => is_link(element) && element.elements().any(|inner| inner.name == "sup"),
    };
    let is_bare = |mark: &str| !mark.is_empty() && mark.chars().all(char::is_alphanumeric);
    is_raised_link && is_bare(element.text().trim())
}

fn is_cell(element: &Element) -> bool {
    matches!(element.name.as_str(), "td" | "th")
}

fn is_table_or_paragraph(element: &Element) -> bool {
    matches!(element.name.as_str(), "table" | "p")
}

fn is_short_cell(element: &Element) -> bool {
    element.find(|inner| tree::is_block(&inner.name) || inner.name == "br").is_none()
}

fn holds_data(table: &Element) -> bool {
    let is_layout = |inner: &Element| {
        inner.name == "table"
            || inner.heading_level().is_some_and(|level| level <= 2)
            || (is_cell(inner) && inner.text().split_whitespace().map(str::len).sum::<usize>() > MAX_DATA_CELL_BYTES)
    };
    table.attribute("role") != Some("presentation")
        && table.find(is_layout).is_none()
        && table
            .find(|row| row.elements().filter(|cell| is_cell(cell) && !cell.text().trim().is_empty()).count() > 1)
            .is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn structure_becomes_marks() {
        let html = "<h2>Tools &amp; parts</h2><p>One\n <b>bo</b>ld<br>line<p>Two<ol start=3><li>saw<ul>\
                    <li>fine</ul><li>file</ol>\
                    <pre>a\n  b</pre>";
        assert_eq!(text(html), "## Tools & parts\n\nOne bold\nline\n\nTwo\n\n3. saw\n  - fine\n4. file\n\na\n  b");
    }

    #[test]
    fn navigation_scripts_and_hidden_parts_are_left_out() {
        let html = "<nav>Home</nav><div class='top-menu'><a href=/a>Shop</a></div><script>if (a<b) '<p>x'</script>\
                    <p hidden>No</p><p style='color: red; DISPLAY: none'>No</p><main>Yes</main>\
                    <footer><a href=/terms>Terms</a></footer>";
        assert_eq!(text(html), "Yes");
    }

    #[test]
    fn a_footnotes_mark_is_not_part_of_the_word_before_it() {
        let html =
            "<p>It rose by 40<sup><a href=#a>1</a></sup> m<sup>2</sup> a year<a href=notes.html#b><sup>ii</sup></a>";
        assert_eq!(text(html), "It rose by 40[1] m2 a year[ii]");
    }

    #[test]
    fn a_letterhead_is_not_navigation() {
        let html =
            "<header>Birch Joinery</header><main>Total 40</main><footer>IBAN XX00 1234 <a href=/>Site</a></footer>";
        assert_eq!(text(html), "Birch Joinery\n\nTotal 40\n\nIBAN XX00 1234 Site");
    }

    #[test]
    fn data_tables_keep_their_rows_inside_layout_tables() {
        let html = "<table><tr><td>Hello<td><table><caption>Order</caption><tr><th>Item<th>Sum<tr>\
                    <td>Tea<td>3</table></table>";
        assert_eq!(text(html), "Hello\n\nOrder\n\n| Item | Sum |\n| Tea | 3 |");
    }

    #[test]
    fn spacer_cells_do_not_make_a_data_table() {
        assert_eq!(text("<table><tr><td>&nbsp;<td>Dear Bo,<br><br>Thanks<td></table>"), "Dear Bo,\n\nThanks");
    }

    #[test]
    fn the_title_and_the_declared_charset_are_read() {
        let extracted = read(b"<meta charset=koi8-r><title>\xe4\xc1</title><p>\xee\xc5\xd4").unwrap();
        assert_eq!((extracted.declared.title.as_deref(), extracted.pages[0].text.as_str()), (Some("Да"), "Нет"));
    }

    #[test]
    fn self_closed_and_unclosed_elements_lose_nothing() {
        assert_eq!(text("<title/><script src='a.js'/><p>Kept</p>"), "Kept");
        assert_eq!(text(&"<font>x".repeat(5_000)).len(), 5_000);
    }
}
