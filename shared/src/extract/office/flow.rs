//! Writes out Word documents and PowerPoint slides from the library's model of them.

use office_oxide::ir::{Element, HeaderFooter, List, Note, Section, Table, inline_to_text};
use office_oxide::pptx::layout::MASTER_TEXT_SECTION_TITLE;
use office_oxide::{Document, DocumentFormat};

use super::Content;
use super::numbering::Labels;
use super::slide_records::{self, SlideExtras};
use crate::extract::prose::Prose;
use crate::extract::table::TableBuilder;

pub fn content(document: &Document, bytes: &[u8]) -> Content {
    match document.format() {
        DocumentFormat::Pptx => slides(document, Vec::new()),
        DocumentFormat::Ppt => slides(document, slide_records::extras(bytes).unwrap_or_default()),
        _ => word_document(document),
    }
}

/// A Word file does not say where its pages end, so it has one, with its headers first and its footers last.
fn word_document(document: &Document) -> Content {
    let model = document.to_ir();
    let margins = |of: fn(&Section) -> [&Option<HeaderFooter>; 3]| -> Vec<String> {
        let margins = model.sections.iter().flat_map(of).flatten();
        margins.map(|margin| Writer::default().text(&margin.content, Prose::default())).collect()
    };
    let mut writer = Writer { labels: document.as_docx().map(Labels::of).unwrap_or_default() };
    let mut prose = Prose::default();
    prose.distinct_paragraphs(&margins(|section| {
        [&section.first_page_header, &section.header, &section.even_page_header]
    }));
    model.sections.iter().for_each(|section| writer.write(&section.elements, &mut prose));
    prose.distinct_paragraphs(&margins(|section| {
        [&section.first_page_footer, &section.footer, &section.even_page_footer]
    }));
    Content { pages: vec![prose.finish()], is_partial: model.metadata.text_truncated }
}

fn slides(deck: &Document, extras: Vec<SlideExtras>) -> Content {
    let model = deck.to_ir();
    // Text that the master puts on every slide comes as one more section, and is written once, on the first slide.
    let (mut master, slides) = match model.sections.split_last() {
        Some((last, slides)) if last.title.as_deref() == Some(MASTER_TEXT_SECTION_TITLE) => (Some(last), slides),
        _ => (None, model.sections.as_slice()),
    };
    // If the library left out a damaged slide, there is no telling which slide the extras belong to.
    let mut extras = if extras.len() == slides.len() { extras } else { Vec::new() }.into_iter();
    let mut writer = Writer::default();
    let pages = slides.iter().map(|slide| {
        let mut prose = Prose::default();
        writer.write(&slide.elements, &mut prose);
        if let Some(master) = master.take() {
            writer.write(&master.elements, &mut prose);
        }
        let SlideExtras { footer, comments } = extras.next().unwrap_or_default();
        prose.paragraph(&footer);
        comments.iter().for_each(|comment| prose.comment(comment.author.as_deref(), &comment.text));
        prose.labelled("Notes", &writer.words(slide.speaker_notes.as_deref().unwrap_or_default()));
        prose.finish()
    });
    Content { pages: pages.collect(), is_partial: model.metadata.text_truncated }
}

#[derive(Default)]
struct Writer {
    labels: Labels,
}

impl Writer {
    fn text(&mut self, elements: &[Element], mut prose: Prose) -> String {
        self.write(elements, &mut prose);
        prose.finish()
    }

    fn words(&mut self, elements: &[Element]) -> String {
        self.text(elements, Prose::unmarked())
    }

    fn write(&mut self, elements: &[Element], prose: &mut Prose) {
        for element in elements {
            match element {
                Element::Heading(heading) => {
                    let text = inline_to_text(&heading.content);
                    prose.heading(
                        heading.level.into(),
                        &format!("{} {text}", self.labels.take(&text).unwrap_or_default()),
                    );
                }
                Element::Paragraph(paragraph) => prose.paragraph(&inline_to_text(&paragraph.content)),
                Element::Table(table) => self.table(table, prose),
                Element::List(list) => self.list(list, 0, prose),
                Element::TextBox(text_box) => self.write(&text_box.content, prose),
                Element::CodeBlock(code) => prose.paragraph(&code.content),
                Element::Image(image) => prose.paragraph(image.alt_text.as_deref().unwrap_or_default()),
                Element::Footnote(note) => prose.labelled("Footnote", &self.words(&note.content)),
                Element::Endnote(note) if is_comment(note) => {
                    prose.comment(note.author.as_deref(), &self.words(&note.content))
                }
                Element::Endnote(note) => prose.labelled("Endnote", &self.words(&note.content)),
                _ => {}
            }
        }
    }

    fn table(&mut self, table: &Table, prose: &mut Prose) {
        prose.paragraph(table.caption.as_deref().unwrap_or_default());
        // A table of one column is a frame around ordinary text.
        if table.rows.iter().all(|row| row.cells.len() <= 1) {
            return table.rows.iter().flat_map(|row| &row.cells).for_each(|cell| self.write(&cell.content, prose));
        }
        let mut builder = TableBuilder::default();
        for row in &table.rows {
            for cell in &row.cells {
                builder.cell(&self.words(&cell.content), cell.col_span as usize, cell.row_span as usize);
            }
            builder.end_row();
        }
        prose.table(&builder.finish());
    }

    /// An item whose number is not known for sure gets a bullet, since a wrong number would mislead.
    fn list(&mut self, list: &List, depth: usize, prose: &mut Prose) {
        for item in &list.items {
            let text = self.words(&item.content);
            prose.item(depth, self.labels.take(&text).as_deref(), &text);
            if let Some(nested) = &item.nested {
                self.list(nested, depth + 1, prose);
            }
        }
    }
}

/// The model has no element for a comment, and carries one as an endnote.
fn is_comment(note: &Note) -> bool {
    note.author.is_some() || note.marker.as_deref().is_some_and(|marker| marker.eq_ignore_ascii_case("comment"))
}
