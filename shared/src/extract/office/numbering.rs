//! The numbers that Word draws before clauses and headings, such as "2.1" and "(b)", by which contracts refer to them.
//!
//! The library's model leaves headings unnumbered and loses count of a list that other paragraphs interrupt.

use std::collections::{HashMap, HashSet, VecDeque};

use office_oxide::docx::{
    BlockElement, DocxDocument, NumberFormat, NumberingDefinitions, Paragraph, ParagraphContent, RunContent,
};

const LEVELS: usize = 9;

/// The labels of a document's numbered paragraphs, in order, under the paragraphs' texts.
#[derive(Default)]
pub struct Labels(HashMap<String, VecDeque<String>>);

impl Labels {
    pub fn of(document: &DocxDocument) -> Self {
        let mut labels = Self::default();
        labels.add(&document.body.elements, document, &mut Counters::default());
        labels
    }

    /// The label of the next numbered paragraph with this text.
    pub fn take(&mut self, text: &str) -> Option<String> {
        self.0.get_mut(&key(text))?.pop_front()
    }

    fn add(&mut self, blocks: &[BlockElement], document: &DocxDocument, counters: &mut Counters) {
        for block in blocks {
            match block {
                BlockElement::Paragraph(paragraph) => self.add_paragraph(paragraph, document, counters),
                BlockElement::Table(table) => {
                    let cells = table.rows.iter().flat_map(|row| &row.cells);
                    cells.for_each(|cell| self.add(&cell.content, document, counters));
                }
            }
        }
    }

    fn add_paragraph(&mut self, paragraph: &Paragraph, document: &DocxDocument, counters: &mut Counters) {
        let Some(definitions) = &document.numbering else { return };
        let direct = paragraph.properties.as_ref();
        let styled = document.styles.as_ref().map(|styles| styles.effective_paragraph_properties(direct));
        let reference = styled.as_ref().or(direct).and_then(|properties| properties.numbering_ref.as_ref());
        let label = reference.and_then(|reference| counters.advance(definitions, reference.num_id, reference.ilvl));

        let runs = paragraph.content.iter().flat_map(|content| match content {
            ParagraphContent::Run(run) => std::slice::from_ref(run),
            ParagraphContent::Hyperlink(link) => &link.runs,
        });
        let mut text = String::new();
        for content in runs.flat_map(|run| &run.content) {
            match content {
                RunContent::Text(words) => text.push_str(words),
                RunContent::TextBox(blocks) => self.add(blocks, document, counters),
                _ => {}
            }
        }
        if let Some(label) = label {
            self.0.entry(key(&text)).or_default().push_back(label);
        }
    }
}

fn key(text: &str) -> String {
    text.split_whitespace().collect()
}

#[derive(Default)]
struct Counters {
    /// The latest number at each level. Lists that share a definition count on from one another.
    by_definition: HashMap<u32, [Option<u32>; LEVELS]>,
    /// The lists, and their levels, that have had the restart they ask for.
    restarted: HashSet<(u32, u8)>,
}

impl Counters {
    /// Counts one more paragraph and gives its label, or none for a bullet.
    fn advance(&mut self, definitions: &NumberingDefinitions, list: u32, level: u8) -> Option<String> {
        let instance = definitions.instances.get(&list)?;
        let numbers = self.by_definition.entry(instance.abstract_num_id).or_default();
        let start = |level| definitions.resolve_start(list, level).unwrap_or(1);
        let (own, deeper) = numbers.get_mut(usize::from(level)..)?.split_first_mut()?;
        let restarts = instance.start_overrides.contains_key(&level) && self.restarted.insert((list, level));
        *own = Some(own.filter(|_| !restarts).map_or(start(level), |latest| latest.saturating_add(1)));
        deeper.fill(None);

        let definition = definitions.resolve_level(list, level).filter(|level| level.format != NumberFormat::Bullet)?;
        let mut label = definition.level_text.clone();
        for (outer, number) in (0..=level).zip(numbers) {
            let format = &definitions.resolve_level(list, outer).unwrap_or(definition).format;
            label = label.replace(&format!("%{}", outer + 1), &numeral(*number.get_or_insert(start(outer)), format));
        }
        Some(label.trim().to_owned()).filter(|label| !label.is_empty())
    }
}

fn numeral(number: u32, format: &NumberFormat) -> String {
    match (format, number) {
        (NumberFormat::None, _) => String::new(),
        (NumberFormat::UpperLetter, _) => numeral(number, &NumberFormat::LowerLetter).to_uppercase(),
        (NumberFormat::UpperRoman, _) => numeral(number, &NumberFormat::LowerRoman).to_uppercase(),
        // After z comes aa, then bb.
        (NumberFormat::LowerLetter, 1..100) => {
            char::from(b'a' + (number as u8 - 1) % 26).to_string().repeat(number.div_ceil(26) as usize)
        }
        (NumberFormat::LowerRoman, 1..100) => {
            let tens = ["", "x", "xx", "xxx", "xl", "l", "lx", "lxx", "lxxx", "xc"][number as usize / 10];
            let units = ["", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix"][number as usize % 10];
            [tens, units].concat()
        }
        _ => number.to_string(),
    }
}
