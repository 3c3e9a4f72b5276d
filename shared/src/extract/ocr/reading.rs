//! The words that one run of Tesseract found: how far they can be trusted, and the text that they make.

/// Out of 100. Tesseract is rarely this sure of a word that it has made up from a texture or from upturned letters.
const SURE: f32 = 75.0;
const SHORTEST_SURE_WORD: usize = 3;
/// A gap of this many line heights parts a label from its value.
const CELL_GAP: f32 = 2.0;

pub struct Reading {
    lines: Vec<Vec<Word>>,
}

struct Word {
    text: String,
    /// The numbers of its block, its paragraph and its line.
    line: [u32; 3],
    left: f32,
    top: f32,
    width: f32,
    height: f32,
    confidence: f32,
}

impl Word {
    fn parse(row: &str) -> Option<Self> {
        let cells: Vec<&str> = row.split('\t').collect();
        let ["5", _, block, paragraph, line, _, left, top, width, height, confidence, text] = cells[..] else {
            return None;
        };
        Some(Self {
            text: Some(text.trim()).filter(|text| !text.is_empty())?.into(),
            line: [block.parse().ok()?, paragraph.parse().ok()?, line.parse().ok()?],
            left: left.parse().ok()?,
            top: top.parse().ok()?,
            width: width.parse().ok()?,
            height: height.parse().ok()?,
            confidence: confidence.parse().ok()?,
        })
    }

    fn letters(&self) -> usize {
        // One character of Chinese, Japanese or Korean says as much as a short word.
        let weight = |letter: char| if letter >= '\u{2E80}' { 2 } else { 1 };
        self.text.chars().filter(|letter| letter.is_alphanumeric()).map(weight).sum()
    }

    /// Tesseract reads some sideways text as it stands, but jumbles its lines, so such words do not count.
    fn is_sure(&self) -> bool {
        self.confidence >= SURE && self.letters() >= SHORTEST_SURE_WORD && self.width > self.height
    }

    fn gap_to(&self, next: &Self) -> f32 {
        (next.left - self.left - self.width).max(self.left - next.left - next.width)
    }
}

impl Reading {
    /// Takes Tesseract's tab-separated table.
    pub fn parse(table: &str) -> Self {
        let mut lines: Vec<Vec<Word>> = Vec::new();
        for word in table.lines().filter_map(Word::parse) {
            match lines.last_mut() {
                Some(line) if line[0].line == word.line => line.push(word),
                _ => lines.push(vec![word]),
            }
        }
        Self { lines }
    }

    pub fn sure_letters(&self) -> usize {
        self.lines.iter().flatten().filter(|word| word.is_sure()).map(Word::letters).sum()
    }

    fn sure_share(&self) -> f32 {
        self.sure_letters() as f32 / self.lines.iter().flatten().map(Word::letters).sum::<usize>().max(1) as f32
    }

    pub fn is_good(&self) -> bool {
        self.sure_letters() >= 8 && self.sure_share() >= 0.6
    }

    pub fn is_right_way_up(&self) -> bool {
        self.is_good() || (self.sure_letters() >= 40 && self.sure_share() >= 0.35)
    }

    /// Whether many lines have one wide gap, at the same place, with a run of words on either side of it.
    pub fn runs_across_columns(&self) -> bool {
        const WORDS_IN_A_COLUMN: usize = 3;
        let mut gutters = Vec::new();
        for line in &self.lines {
            let height = height_of(line);
            let runs: Vec<&[Word]> = line.chunk_by(|word, next| word.gap_to(next) < height).collect();
            for pair in runs.windows(2).filter(|pair| pair.iter().all(|run| run.len() >= WORDS_IN_A_COLUMN)) {
                gutters.push((pair[1][0].left, height));
            }
        }
        gutters.iter().any(|(gutter, height)| {
            let lined_up = gutters.iter().filter(|(other, _)| (other - gutter).abs() < 2.0 * height).count();
            lined_up >= 5 && lined_up * 6 >= self.lines.len()
        })
    }

    pub fn into_text(mut self) -> String {
        // Among the noise that a photograph gives, only a line that is beyond doubt is a sign or a caption.
        let is_text = self.is_right_way_up() || self.sure_letters() >= 60;
        self.lines.retain(|line| if is_text { !is_noise(line) } else { is_beyond_doubt(line) });
        let mut text = String::new();
        for (index, line) in self.lines.iter().enumerate() {
            if let Some(above) = index.checked_sub(1).map(|above| &self.lines[above]) {
                end_line(&mut text, above, line);
            }
            write_line(&mut text, line);
        }
        text
    }
}

fn height_of(line: &[Word]) -> f32 {
    let mut heights: Vec<f32> = line.iter().map(|word| word.height).collect();
    heights.sort_by(f32::total_cmp);
    heights[heights.len() / 2]
}

fn is_noise(line: &[Word]) -> bool {
    let is_plausible = |word: &Word| {
        let has_figures = word.text.bytes().filter(u8::is_ascii_digit).count() >= 3;
        has_figures || word.confidence >= [101.0, 85.0, 70.0, 50.0, 30.0][word.letters().min(4)]
    };
    !line.iter().any(is_plausible)
}

fn is_beyond_doubt(line: &[Word]) -> bool {
    let clear_words = line.iter().filter(|word| word.is_sure() && word.confidence >= 88.0);
    let clear_letters: usize = clear_words.map(Word::letters).sum();
    clear_letters >= 4 && clear_letters * 2 > line.iter().map(Word::letters).sum()
}

fn end_line(text: &mut String, above: &[Word], below: &[Word]) {
    let is_broken_word = text.strip_suffix('-').is_some_and(|stem| stem.ends_with(char::is_lowercase))
        && below[0].text.starts_with(char::is_lowercase);
    let gap = below[0].top - above[0].top - above[0].height;
    if is_broken_word {
        text.pop();
    } else if above[0].line[0] != below[0].line[0] || gap > 1.6 * height_of(above).max(height_of(below)) {
        text.push_str("\n\n");
    } else {
        text.push('\n');
    }
}

fn write_line(text: &mut String, line: &[Word]) {
    let is_unspaced = |letter: char| matches!(letter, '\u{3000}'..='\u{30FF}' | '\u{3400}'..='\u{9FFF}');
    let height = height_of(line);
    text.push_str(&line[0].text);
    for (word, next) in line.iter().zip(&line[1..]) {
        if word.gap_to(next) > CELL_GAP * height {
            text.push_str("    ");
        } else if !(word.text.ends_with(is_unspaced) && next.text.starts_with(is_unspaced)) {
            text.push(' ');
        }
        text.push_str(&next.text);
    }
}
